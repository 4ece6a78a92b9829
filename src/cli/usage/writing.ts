import type { Command } from 'commander';

export function addWritingCommands(program: Command): void {
  program
    .command('check')
    .description('validate a policy')
    .argument('<dir>', 'the policy folder')
    .action(async (folder) => (await import('../commands/check.js')).check(folder));
}
