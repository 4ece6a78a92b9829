import type { Command } from 'commander';
import { flag } from '../flag.js';
import { SERVE_FLAGS, SERVE_SECRETS } from '../serve-flags.js';
import { keepHeapSmall } from '../small-heap.js';

export function addServingCommands(program: Command): void {
  const serve = program
    .command('serve')
    .description('answer calls over gRPC and HTTP')
    .addHelpText('after', SERVE_SECRETS)
    .hook('preAction', keepHeapSmall)
    .action(async (flags) => (await import('../commands/serve.js')).serve(flags));
  for (const [heading, options] of Object.entries(SERVE_FLAGS)) {
    for (const option of options) serve.addOption(option.helpGroup(heading));
  }

  program
    .command('migrate')
    .description("bring the database's schema up to date")
    .addOption(flag('--database-url <url>', 'Postgres').makeOptionMandatory())
    .action(async ({ databaseUrl }) => (await import('../commands/migrate.js')).migrate(databaseUrl));
}
