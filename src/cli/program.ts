import { readFileSync } from 'node:fs';
import { Command } from 'commander';
import { hideSecrets } from './failure.js';
import { dropEmptyVariables, flag, readSwitchVariables } from './flag.js';
import { SERVE_FLAGS, SERVE_SECRETS } from './serve-flags.js';
import { keepHeapSmall } from './small-heap.js';

/** Each command is imported when it runs, so that `check` loads no server and `--help` loads nothing. */
export function createProgram(): Command {
  const { description, version } = JSON.parse(readFileSync(new URL('../../package.json', import.meta.url), 'utf8'));
  const program = new Command('tollgate')
    .description(description)
    .version(version)
    .configureOutput({ outputError: (text, write) => write(hideSecrets(text)) })
    .hook('preSubcommand', dropEmptyVariables)
    .hook('preAction', (_, command) => readSwitchVariables(command));

  const serve = program
    .command('serve')
    .description('answer calls over gRPC and HTTP')
    .addHelpText('after', SERVE_SECRETS)
    .hook('preAction', keepHeapSmall)
    .action(async (flags) => (await import('./commands/serve.js')).serve(flags));
  for (const [heading, options] of Object.entries(SERVE_FLAGS)) {
    for (const option of options) serve.addOption(option.helpGroup(heading));
  }

  program
    .command('migrate')
    .description("bring the database's schema up to date")
    .addOption(flag('--database-url <url>', 'Postgres').makeOptionMandatory())
    .action(async ({ databaseUrl }) => (await import('./commands/migrate.js')).migrate(databaseUrl));

  program
    .command('check')
    .description('validate a policy')
    .argument('<dir>', 'the policy folder')
    .action(async (folder) => (await import('./commands/check.js')).check(folder));

  program
    .command('test')
    .description("run a policy's *.test.yaml files, without a server")
    .argument('<dir>', 'the policy folder')
    .action(async (folder) => (await import('./commands/test.js')).test(folder));

  return program;
}
