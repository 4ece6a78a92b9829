import querystring from 'node:querystring';
import type { Draft } from './draft.js';
import type { Route } from './model.js';
import { quote } from './names.js';

const ROUTE = /^([A-Z]+) (\/\S*)$/;
const SEGMENT = /^(\{[^{}]+\}|[^{}?#]*)$/;

export function compileRoutes(draft: Draft): Route[] {
  const shapes = new Map<string, string>();
  return draft.entries('routes').flatMap(({ name, spec: action, written }) => {
    const report = (message: string) => draft.problems.push({ ...written.keyPlace(), message });
    draft.checkReference('actions', 'action', action, () => written.place());

    const [, method, path] = ROUTE.exec(name) ?? [];
    if (!method || !path?.split('/').every((segment) => SEGMENT.test(segment))) {
      report(`route ${quote(name)} must look like "POST /api/items/{id}"`);
      return [];
    }
    const parameters = path.split('/').filter((segment) => segment.startsWith('{'));
    const repeated = parameters.find((parameter, i) => parameters.indexOf(parameter) < i);
    if (repeated) report(`route ${quote(name)} has ${repeated} twice; give each parameter its own name`);

    const shape = querystring.unescape(name.replace(/\{[^}]*\}/g, '{}'));
    const twin = shapes.get(shape);
    if (twin) report(`route ${quote(name)} is the same as ${quote(twin)}`);
    shapes.set(shape, name);
    return [{ method, path, action }];
  });
}
