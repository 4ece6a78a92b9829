import { resolve } from 'node:path';
import { parseArgs } from 'node:util';

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    rounds: { type: 'string', default: '5' },
    seconds: { type: 'string', default: '3' },
    'warm-up': { type: 'string', default: '20' },
    alone: { type: 'boolean' },
    work: { type: 'string' },
    profile: { type: 'string' },
    'no-build': { type: 'boolean' },
    help: { type: 'boolean' },
  },
});

function positive(flag: 'rounds' | 'seconds' | 'warm-up', most: number): number {
  const value = Number(values[flag]);
  if (value > 0 && value <= most) return value;
  console.error(`--${flag} takes a number above 0, up to ${most}`);
  process.exit(1);
}

export const options = {
  sections: positionals,
  rounds: Math.ceil(positive('rounds', 100)),
  seconds: positive('seconds', 60),
  warmUpSeconds: positive('warm-up', 60),
  withPeers: !values.alone && !values.profile,
  work: values.work,
  profileDir: values.profile && resolve(values.profile),
  help: values.help,
};
