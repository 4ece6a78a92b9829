import type { AccessRequest, Principal, Resource } from '../access/request.js';
import { FIELDS } from '../policy/conditions/values.js';
import { quote } from '../policy/names.js';

/** Stands for a principal's id where the log cannot simply leave it out. */
export const MASKED_ID = '***';

type Path = readonly string[];

/** The parts of a request that can be masked. Those that are open have keys of the caller's choosing. */
const PARTS = [
  ...[...FIELDS].flatMap(([variable, fields]) =>
    Object.entries(fields).map(([field, type]) => ({ path: [variable, field], isOpen: type.name === 'map' })),
  ),
  { path: ['context'], isOpen: true },
];

/** Reads a dotted path as the paths that it stands for, each of which starts with a whole part of the request. */
function parseMaskPath(text: string): Path[] {
  const segments = text.split('.');
  const refuse = (why: string) => new Error(`cannot mask ${quote(text)}: ${why}`);
  if (segments.some((segment) => segment === '' || segment !== segment.trim()))
    throw refuse('write names with one dot between them');
  if (segments.some((segment) => segment !== '*' && /[*[\]]/.test(segment)))
    throw refuse('a segment is a whole name, or * for any name and any item of a list');

  const paths = PARTS.filter(
    ({ path, isOpen }) =>
      (isOpen || segments.length <= path.length) && path.every((name, i) => [name, '*'].includes(segments[i] ?? '*')),
  ).map(({ path }) => [...path, ...segments.slice(path.length)]);
  if (paths.length > 0) return paths;
  const known = PARTS.map(({ path, isOpen }) => path.join('.') + (isOpen ? '[.NAME]' : ''));
  throw refuse(`the paths are ${known.join(', ')}`);
}

/** What is left of a path below a key. A key with dots in it counts both as one name and as several. */
export function pathsBelow(path: Path, key: string): Path[] {
  const below = path[0] === key || path[0] === '*' ? [path.slice(1)] : [];
  if (!key.includes('.')) return below;
  const names = key.split('.');
  if (names.every((name, i) => [name, '*'].includes(path[i] ?? '*'))) below.push(path.slice(names.length));
  return below;
}

interface Input {
  readonly principal?: Partial<Pick<Principal, 'id' | 'roles' | 'attrs'>>;
  readonly resource?: Resource;
  readonly context?: AccessRequest['context'];
}

/** Takes values out of what is logged of a request. */
export class Mask {
  private readonly paths = new Map<string, Path>();

  constructor(texts: readonly string[]) {
    for (const path of texts.flatMap(parseMaskPath)) this.paths.set(path.join('.'), path);
  }

  get hidesPrincipal(): boolean {
    return this.paths.has('principal.id');
  }

  /** A copy without the masked values, and the paths that hid something. A `*` stays, as keys can be personal too. */
  apply<Shown extends Input>(input: Shown): { shown: Shown; masked: string[] } {
    let shown = input;
    const masked: string[] = [];
    for (const [text, path] of this.paths) {
      const rest = without(shown, path, PARTS.find((part) => part.path[0] === path[0])?.path.length) as Shown;
      if (rest !== shown) masked.push(text);
      shown = rest;
    }
    return { shown, masked };
  }
}

const isEmpty = (value: unknown) => typeof value === 'object' && value !== null && Object.keys(value).length === 0;

/** Gives the same value when the path hides nothing in it. The first `fixed` segments name a part of the request. */
function without(value: unknown, path: Path, fixed = 0): unknown {
  // To a condition, an empty part is the same as one that was left out.
  if (path.length === 0) return fixed === 0 && isEmpty(value) ? value : undefined;
  if (typeof value !== 'object' || value === null) return value;

  let isChanged = false;
  const entries = Object.entries(value).map(([key, item]) => {
    // A name also reaches through a list, so that forgetting the `*` leaks nothing.
    const paths = Array.isArray(value) ? [...pathsBelow(path, key), path] : pathsBelow(path, key);
    const rest = paths.reduce((kept, below) => without(kept, below, fixed - 1), item);
    isChanged ||= rest !== item;
    return [key, rest];
  });
  if (!isChanged) return value;
  return Array.isArray(value) ? entries.map(([, item]) => item) : Object.fromEntries(entries);
}
