import { setFlagsFromString } from 'node:v8';
import type { Command } from 'commander';
import { decideFlags, testFlags } from '../testing/flags.js';

export function addTestingCommands(program: Command): void {
  const test = program
    .command('test')
    .description("run a policy's *.test.yaml files, without a server")
    .argument('<dir>', 'the policy folder')
    .hook('preAction', skipWasmOptimiser)
    .action(async (folder, flags) => (await import('../commands/test.js')).test(folder, flags));
  for (const option of testFlags()) test.addOption(option);

  const decide = program
    .command('decide')
    .description('answer one request, without a server')
    .argument('<dir>', 'the policy folder')
    .hook('preAction', skipWasmOptimiser)
    .action(async (folder, flags, command: Command) => {
      const isFromVariable = (name: string) => command.getOptionValueSource(name) === 'env';
      await (await import('../commands/decide.js')).decide(folder, flags, isFromVariable);
    });
  for (const [heading, options] of Object.entries(decideFlags())) {
    for (const option of options) decide.addOption(option.helpGroup(heading));
  }
}

/** Optimising PGlite's WebAssembly takes more time than it wins back in a process that lives for seconds. */
function skipWasmOptimiser(): void {
  setFlagsFromString('--no-wasm-dynamic-tiering');
  setFlagsFromString('--no-wasm-tier-up');
}
