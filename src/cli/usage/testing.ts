import type { Command } from 'commander';

export function addTestingCommands(program: Command): void {
  program
    .command('test')
    .description("run a policy's *.test.yaml files, without a server")
    .argument('<dir>', 'the policy folder')
    .action(async (folder) => (await import('../commands/test.js')).test(folder));
}
