import { type Command, InvalidArgumentError } from 'commander';
import { FAILURE_KINDS, type FailureKind } from '../../authoring/diff/kinds.js';
import { flag } from '../flag.js';

export function addDiffCommand(program: Command): void {
  program
    .command('diff')
    .description('replay decision logs against two policies, and show the decisions that change')
    .argument('<old>', 'the folder of the policy that wrote the logs')
    .argument('<new>', 'the folder of the changed policy')
    .argument('<log...>', 'logs at the level all, plain or gzipped; - for standard input')
    .addOption(flag('--format <format>', 'of the output').choices(['text', 'json']).default('text'))
    .addOption(flag('--fail-on <kinds>', `exit with 1 on these: ${FAILURE_KINDS.join(', ')}`).argParser(readKinds))
    .action(async (old, next, logs, flags) => (await import('../commands/diff.js')).diff(old, next, logs, flags));
}

function readKinds(text: string, earlier: FailureKind[] = []): FailureKind[] {
  const kinds = text.split(',').map((name) => {
    const kind = FAILURE_KINDS.find((each) => each === name.trim());
    if (!kind) throw new InvalidArgumentError(`The kinds are ${FAILURE_KINDS.join(', ')}.`);
    return kind;
  });
  return [...earlier, ...kinds];
}
