import { absorb, budget, type Fault, fail } from './budget.js';
import { addEntry, lookUp } from './containers.js';
import { type Node, nodesOf } from './node.js';
import { Optional, typeNameOf } from './values.js';

type Loop = Node & { readonly kind: 'loop' };
type Run<Frame> = (frame: Frame) => unknown;

/** A loop, `&&` and `||` each absorb a failure, which costs about this much to raise. */
const STEPS_PER_FAILURE = 20;

export const stepsPerPass = (body: Node) => STEPS_PER_FAILURE + stepsOf(body);

export const truthOf = (value: unknown): boolean =>
  typeof value === 'boolean' ? value : fail(`it needs true or false, but meets a ${typeNameOf(value)}`);

export const optionalIn = (value: unknown): Optional =>
  value instanceof Optional ? value : fail(`it needs an optional value, but meets a ${typeNameOf(value)}`);

/** What one run of a node costs, apart from what its functions and loops pay for themselves. */
export function stepsOf(root: Node): number {
  const steps = (node: Node) =>
    'operands' in node ? STEPS_PER_FAILURE * (node.operands.length - 1) : Number(node.kind !== 'literal');
  return nodesOf(root).reduce((sum, node) => sum + steps(node), 0);
}

export function compileLoop<Frame extends { locals: unknown[] }>(
  loop: Loop,
  compile: (node: Node) => Run<Frame>,
): Run<Frame> {
  const [range, body, filter] = [compile(loop.range), compile(loop.body), loop.filter && compile(loop.filter)];
  const [first = 0, second] = loop.locals.map(({ slot }) => slot);
  const { macro } = loop;
  if (macro === 'optMap' || macro === 'optFlatMap')
    return (frame) => {
      frame.locals[first] = optionalIn(range(frame)).value;
      if (frame.locals[first] === undefined) return Optional.NONE;
      return macro === 'optMap' ? new Optional(body(frame)) : optionalIn(body(frame));
    };

  const stepsEach = stepsPerPass(loop.body) + (loop.filter ? stepsOf(loop.filter) : 0);

  /** Sets the locals for each item in turn, until `visit` returns true. The whole loop is paid for first. */
  function some(frame: Frame, visit: () => boolean | undefined): boolean {
    const items = range(frame);
    if (!Array.isArray(items) && !(items instanceof Map))
      fail(`only a list or a map can be looped over, not a ${typeNameOf(items)}`);
    const isMap = items instanceof Map;
    budget.spend(stepsEach * (isMap ? items.size : items.length));
    let index = 0;
    for (const item of isMap ? items.keys() : items) {
      if (second === undefined) frame.locals[first] = item;
      else [frame.locals[first], frame.locals[second]] = isMap ? [item, lookUp(items, item)] : [BigInt(index++), item];
      if ((!filter || truthOf(filter(frame))) && visit()) return true;
    }
    return false;
  }

  if (macro === 'all' || macro === 'exists') {
    const decisive = macro === 'exists';
    return (frame) => {
      let fault: Fault | undefined;
      const isDecided = some(frame, () => {
        try {
          return truthOf(body(frame)) === decisive;
        } catch (thrown) {
          const absorbed = absorb(thrown);
          fault ??= absorbed;
          return false;
        }
      });
      if (fault && !isDecided) throw fault;
      return isDecided === decisive;
    };
  }
  if (macro === 'transformMap')
    return (frame) => {
      const map = new Map<unknown, unknown>();
      some(frame, () => void addEntry(map, frame.locals[first], body(frame)));
      return map;
    };
  return (frame) => {
    const list: unknown[] = [];
    some(frame, () => {
      if (macro === 'map') list.push(body(frame));
      else if (truthOf(body(frame))) list.push(frame.locals[first]);
      return false;
    });
    return macro === 'exists_one' ? list.length === 1 : list;
  };
}
