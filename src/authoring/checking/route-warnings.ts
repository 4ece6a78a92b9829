import { METHODS } from 'node:http';
import { readSegment } from '../../access/routes/spelling.js';
import type { Draft } from '../../policy/draft.js';
import { nearestHint } from '../../policy/hints.js';
import { quote } from '../../policy/names.js';
import type { Written } from '../../policy/source/documents.js';
import { formatPlace } from '../../policy/source/problem.js';
import type { Warning } from './warning.js';

const PARAMETER = '{}';

interface Route {
  readonly name: string;
  readonly action: string;
  readonly written: Written;
  /** The method, then the segments of the path, with `PARAMETER` for each parameter. */
  readonly parts: readonly string[];
}

export function routeWarnings(draft: Draft): Warning[] {
  const routes = draft.entries('routes').map(({ name, spec: action, written }) => {
    const parts = name.replace(/\{[^}]*\}/g, PARAMETER).split(/ ?\//);
    return { name, action, written, parts };
  });
  const shapes = new Set(routes.map(({ parts }) => parts.join('/')));
  // A route without parameters is more specific than any that it overlaps.
  const general = routes.filter(({ parts }) => parts.includes(PARAMETER));
  return [...routes.flatMap(unreachable), ...general.flatMap((route) => shadowed(route, general, shapes))];
}

function unreachable({ name, written, parts: [method = '', ...segments] }: Route): Warning[] {
  const warn = (message: string, hint?: string): Warning[] => [
    { ...written.keyPlace(), code: 'unreachable_route', message: `route ${quote(name)} ${message}`, hint },
  ];
  if (!METHODS.includes(method)) {
    const hint = nearestHint(method, ['GET', 'HEAD', 'POST', 'PUT', 'PATCH', 'DELETE', 'OPTIONS']);
    return warn(`never matches, because ${method} is not an HTTP method`, hint ?? 'write one route for each method');
  }
  if (segments.some((segment, i) => /^\.\.?$/.test(segment) || (segment === '' && i < segments.length - 1))) {
    return warn('never matches a normalised path', 'remove the empty, "." or ".." segment');
  }
  const refused = segments.find((segment) => segment !== '' && !readSegment(segment));
  if (refused) return warn(`never matches, because servers read ${quote(refused)} in different ways`);
  const foreign = segments.find((segment) => /^(:\w+|<.+>|\[.+\])$|\*/.test(segment));
  return foreign ? warn(`matches only the literal text ${quote(foreign)}`, 'write {name} for any one segment') : [];
}

function shadowed(route: Route, others: readonly Route[], shapes: ReadonlySet<string>): Warning[] {
  for (const other of others) {
    if (other.action === route.action || !winsByPositionAlone(other.parts, route.parts)) continue;
    const shared = route.parts.map((part, i) => (part === PARAMETER ? other.parts[i] : part));
    // A third route for exactly the shared requests beats both, and says what its author wants.
    if (shapes.has(shared.join('/'))) continue;
    const requests = shared
      .join('/')
      .replace('/', ' /')
      .replaceAll(PARAMETER, () => '{id}');
    return [
      {
        ...route.written.keyPlace(),
        code: 'shadowed_route',
        message: `route ${quote(route.name)} loses ${requests} to ${quote(other.name)} at ${formatPlace(other.written.keyPlace())}`,
        hint: `the leftmost literal segment wins. Add a route for ${requests} to say which action it is`,
      },
    ];
  }
  return [];
}

/** Whether some requests match both, and `winner` takes them although `loser` is more specific further right. */
function winsByPositionAlone(winner: readonly string[], loser: readonly string[]): boolean {
  if (winner.length !== loser.length) return false;
  let isAhead = false;
  let isBehindLater = false;
  for (let i = 0; i < winner.length; i++) {
    const [own, other] = [winner[i], loser[i]];
    if (own === other) continue;
    if (other === PARAMETER && own !== '') isAhead = true;
    else if (own === PARAMETER && other !== '' && isAhead) isBehindLater = true;
    else return false;
  }
  return isBehindLater;
}
