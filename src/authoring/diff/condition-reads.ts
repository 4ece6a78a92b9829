import type { Condition } from '../../policy/conditions/condition.js';
import { nodesOf } from '../../policy/conditions/node.js';
import { readsOf as readsIn } from '../../policy/conditions/reads.js';
import type { Policy } from '../../policy/model.js';
import { pathsBelow } from '../../telemetry/mask.js';

type Path = readonly string[];

const known = new WeakMap<Condition, Path[]>();

/** The values that a condition may read, each with all that is below it. It errs towards too many. */
export function readsOf(condition: Condition): Path[] {
  const reads = known.get(condition) ?? readsIn(condition.tree());
  known.set(condition, reads);
  return reads;
}

/** Whether a condition may see a difference when the values at a dotted path change. */
export function mayRead(condition: Condition, path: string): boolean {
  return readsOf(condition).some((read) => overlaps(path.split('.'), read));
}

function overlaps(path: Path, [key, ...rest]: Path): boolean {
  return path.length === 0 || key === undefined || pathsBelow(path, key).some((below) => overlaps(below, rest));
}

/** What a condition says: its own text, and that of each variable that it reads. */
export function textOf({ variables }: Policy, condition: Condition): string {
  const names = nodesOf(condition.tree(), true).flatMap((node) => (node.kind === 'variable' ? [node.name] : []));
  return JSON.stringify([condition.source, [...new Set(names)].map((name) => [name, variables.get(name)])]);
}
