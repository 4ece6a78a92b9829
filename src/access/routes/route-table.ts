import type { Route } from '../../policy/model.js';
import { readSegment, type Segment, splitPath } from './spelling.js';

export interface RouteMatch {
  readonly route: Route;
  /** Decoded, like the parameters. */
  readonly path: string;
  readonly params: Readonly<Record<string, string>>;
}

export type RouteMiss = 'no_route' | 'ambiguous_path';

interface Entry {
  readonly route: Route;
  /** A literal, or the name of a parameter. */
  readonly parts: readonly (Segment | string)[];
  readonly endsInSlash: boolean;
}

/** A tree of outlines, so a path finds every route that a lenient server could give it. */
class Node {
  readonly literals = new Map<string, Node>();
  parameter?: Node;
  readonly entries: Entry[] = [];

  grow(part: Segment | string): Node {
    if (typeof part === 'string') {
      this.parameter ??= new Node();
      return this.parameter;
    }
    const child = this.literals.get(part.outline) ?? new Node();
    this.literals.set(part.outline, child);
    return child;
  }
}

/**
 * The upstream gets the path as the client wrote it, and we cannot know how leniently it reads. So a request matches a
 * route only if it is spelt exactly like it, and no lenient reading finds a route of higher precedence.
 */
export class RouteTable {
  private readonly root = new Node();

  constructor(routes: readonly Route[]) {
    for (const route of routes) {
      const { written, endsInSlash } = splitPath(route.path);
      const parts = written.map((each) => (each.startsWith('{') ? each.slice(1, -1) : readSegment(each)));
      // No request can match such a route, and `tollgate check` says so.
      if (!parts.every((part) => part !== undefined)) continue;
      parts.reduce((node, part) => node.grow(part), this.root).entries.push({ route, parts, endsInSlash });
    }
  }

  /** `path` is as it was sent, without the query. */
  match(method: string, path: string): RouteMatch | RouteMiss {
    if (!/^\/[!-~]*$/.test(path)) return 'ambiguous_path';
    const { written, endsInSlash } = splitPath(path);
    const segments = written.map(readSegment);
    if (!segments.every((segment) => segment !== undefined)) return 'ambiguous_path';

    // Many servers answer HEAD with the handler of GET.
    const competes = ({ route }: Entry) => route.method === method || (method === 'HEAD' && route.method === 'GET');
    const best = bestEntries([this.root], segments, 0, competes).filter(({ route }) => route.method === method);
    if (best.length === 0) return 'no_route';
    const exact = best.find((entry) => entry.endsInSlash === endsInSlash && isSpeltAs(entry, segments));
    if (!exact) return 'ambiguous_path';

    const params = segments.flatMap(({ text }, i) =>
      typeof exact.parts[i] === 'string' ? [[exact.parts[i], text]] : [],
    );
    return { route: exact.route, path: decodeURIComponent(path), params: Object.fromEntries(params) };
  }
}

/** Literals before parameters, from the left. A literal that leads nowhere gives way. */
function bestEntries(nodes: Node[], segments: Segment[], depth: number, competes: (entry: Entry) => boolean): Entry[] {
  const segment = segments[depth];
  if (!segment || nodes.length === 0) return nodes.flatMap(({ entries }) => entries.filter(competes));

  const outlines = depth === segments.length - 1 ? withoutSuffixes(segment.outline) : [segment.outline];
  const literals = nodes.flatMap((node) => outlines.flatMap((outline) => node.literals.get(outline) ?? []));
  const found = bestEntries(literals, segments, depth + 1, competes);
  if (found.length > 0) return found;
  const parameters = nodes.flatMap(({ parameter }) => parameter ?? []);
  return bestEntries(parameters, segments, depth + 1, competes);
}

/** Some servers read `new.json` at the end of a path as `new`, in another format. */
function withoutSuffixes(outline: string): string[] {
  if (!outline.includes('.')) return [outline];
  return [outline.length, outline.indexOf('.'), outline.lastIndexOf('.')].map((end) => outline.slice(0, end).trimEnd());
}

function isSpeltAs({ parts }: Entry, segments: readonly Segment[]): boolean {
  return segments.every(({ text, outline, isPlain }, i) => {
    const part = parts[i];
    if (typeof part !== 'string') return isPlain && text === part?.text;
    // Without its suffix, `/items/.json` is `/items`.
    return i < segments.length - 1 || !outline.startsWith('.');
  });
}
