import type { ASTNode } from '@marcbachmann/cel-js';
import type { Condition } from '../../policy/conditions/condition.js';
import { authorEnvironment } from '../../policy/conditions/environment.js';
import { pathsBelow } from '../../telemetry/mask.js';

type Path = readonly string[];

const known = new WeakMap<Condition, Path[]>();

/** The values that a condition may read, each with all that is below it. It errs towards too many. */
export function readsOf(condition: Condition): Path[] {
  const reads = known.get(condition) ?? readsIn(authorEnvironment.parse(condition.source).ast);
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

function readsIn(part: unknown): Path[] {
  if (Array.isArray(part)) return part.flatMap(readsIn);
  if (typeof part !== 'object' || part === null) return [];
  const node = part as ASTNode;
  const path = keysOf(node);
  return path ? [path] : node.op === 'value' ? [] : readsIn(node.args);
}

/** Unlike `pathOf`, it keeps a key with a dot in it whole. */
function keysOf(node: ASTNode): Path | undefined {
  if (node.op === 'id') return [node.args];
  if (node.op !== '.' && node.op !== '.?' && node.op !== '[]' && node.op !== '[?]') return undefined;
  const [owner, field] = node.args;
  const key = typeof field === 'string' ? field : field.op === 'value' && field.args;
  const path = typeof key === 'string' ? keysOf(owner) : undefined;
  return path && [...path, String(key)];
}
