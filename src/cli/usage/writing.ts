import { type Command, InvalidArgumentError } from 'commander';
import { WARNING_CODES } from '../../authoring/checking/warning.js';
import { flag } from '../flag.js';

export function addWritingCommands(program: Command): void {
  program
    .command('init')
    .description('write a small working policy, with tests and a schema for editors')
    .argument('[dir]', 'the folder to write it in', 'policy')
    .action(async (folder) => (await import('../commands/init.js')).init(folder));

  program
    .command('check')
    .description('validate a policy, and warn about likely mistakes')
    .argument('<dir>', 'the policy folder')
    .addOption(flag('--format <format>', 'the form of the output').choices(['text', 'json']).default('text'))
    .addOption(flag('--strict', 'fail on warnings too'))
    .addOption(flag('--ignore <codes>', 'warnings to leave out, separated by commas').argParser(warningCodes))
    .action(async (folder, flags) => (await import('../commands/check.js')).check(folder, flags));
}

function warningCodes(text: string, earlier: string[] = []): string[] {
  const codes = text.split(',').map((code) => code.trim());
  if (codes.every((code) => WARNING_CODES.some((known) => known === code))) return [...earlier, ...codes];
  throw new InvalidArgumentError(`The codes are ${WARNING_CODES.join(', ')}.`);
}
