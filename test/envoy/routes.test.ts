import fc from 'fast-check';
import { expect, test } from 'vitest';
import { RouteTable } from '../../src/access/routes/route-table.js';
import { routeWarnings } from '../../src/authoring/checking/route-warnings.js';
import { Draft } from '../../src/policy/draft.js';
import { readDocuments } from '../../src/policy/source/documents.js';
import { newAllowance } from '../../src/policy/source/expand.js';
import { policyOf } from '../support/tollgate.js';

const SEED = 8;

function matcherOf(routes: readonly string[]) {
  const table = new RouteTable(
    routes.map((action) => ({ action, method: action.split(' ')[0] ?? '', path: action.split(' ')[1] ?? '' })),
  );
  return (method: string, path: string) => {
    const found = table.match(method, path);
    return typeof found === 'string' ? found : found.route.action;
  };
}

const match = matcherOf([
  ...['/', '/items/new', '/items/{id}', '/a/b/c', '/a/{x}/d', '/{x}/b/d', '/café', '/dir/'].map(
    (path) => `GET ${path}`,
  ),
  'HEAD /items/{id}',
  'POST /items/bulk',
]);

test.each([
  ['GET /', 'GET /'],
  ['GET /items/new', 'GET /items/new'],
  ['GET /items/bulk', 'GET /items/{id}'],
  ['GET /items/Report.v2%20(100%25).pdf', 'GET /items/{id}'],
  ['GET /items/u1%40example.com', 'GET /items/{id}'],
  ['GET /a/b/d', 'GET /a/{x}/d'],
  ['GET /z/b/d', 'GET /{x}/b/d'],
  ['GET /caf%C3%A9', 'GET /café'],
  ['GET /dir/', 'GET /dir/'],
  ['HEAD /items/1', 'HEAD /items/{id}'],
  ...['HEAD /', 'HEAD /items/new', 'OPTIONS /items/1', 'get /', 'GET /items/', 'GET /items/1/2'].map((line) => [
    line,
    'no_route',
  ]),
])('%s finds %s', (line, expected) => {
  expect(match(...(line.split(' ') as [string, string]))).toBe(expected);
});

test('what servers read differently is denied', () => {
  const endings = `NEW %6Eew %256Eew %u006Eew new/ 1/ new. new.json .json new%20 %20new new;x new%3Bx new#x new%23 new%3F
    new%00 new%0A . .. %2e%2E ..; ./new ../items/new /new a%2Fb a%5cb a\\b %EF%BC%8F %EF%BD%8Eew n%C3%A9w %C0%AE % %zz é`;
  const paths = [...endings.split(/\s+/).map((ending) => `/items/${ending}`), '/ITEMS/1', '/%69tems/1', '//', '/dir'];
  for (const path of [...paths, '', '*', 'items/1', 'http://host/items/1'])
    expect(match('GET', path), path).toBe('ambiguous_path');
});

test('parameters and the path are decoded, and any name is ordinary', () => {
  const table = new RouteTable([{ method: 'GET', path: '/{__proto__}/{b}', action: 'a' }]);
  const found = table.match('GET', '/%C3%A9/a%20b');
  expect(JSON.stringify(found)).toContain('"path":"/é/a b","params":{"__proto__":"é","b":"a b"}');
});

const pathsOf = (segments: string[], maxLength = 3) =>
  fc.array(fc.constantFrom(...segments), { minLength: 1, maxLength }).map((each) => `/${each.join('/')}`);
const routeSets = fc.uniqueArray(pathsOf(['a', 'new', '{x}']), { minLength: 3, maxLength: 12 });

/** The precedence, written the slow way: `{` sorts after every letter. */
function referenceMatch(routes: string[], path: string): string | undefined {
  const segments = path.split('/');
  const fits = (parts: string[]) =>
    parts.length === segments.length && parts.every((part, i) => (part === '{x}' ? segments[i] : part === segments[i]));
  return routes.filter((route) => fits(route.split('/'))).sort()[0];
}

/** What servers do to a path before they route it. */
const HABITS: ((path: string) => string)[] = [
  (path) => path.replace(/%([0-7][0-9a-f])/gi, (_, hex) => String.fromCharCode(Number.parseInt(hex, 16))),
  (path) => path.toLowerCase(),
  (path) => path.replaceAll('\\', '/'),
  (path) => path.replace(/\/+/g, '/'),
  (path) => path.replace(/;[^/]*/g, ''),
  (path) => path.split(/[?#\0]/)[0] ?? '',
  (path) => path.replace(/\/$/, ''),
  (path) => path.replace(/\.json$/, ''),
  (path) => path.replace(/[. ]+(?=\/|$)/g, ''),
  (path) => path.replace(/\/\.(?=\/|$)/g, '').replace(/\/[^/]*\/\.\.(?=\/|$)/g, ''),
];

test('whatever a server does to an admitted path, it arrives at the same route', () => {
  const word = fc.constantFrom('a', 'new', 'z', 'A', 'New', '%61', '%6Eew', '%256Eew', '%5A', '.', '..', '%2e%2e', '');
  const noise = fc.constantFrom(
    '.',
    '.json',
    '%2Ejson',
    '%20',
    ';p',
    '%3Bp',
    '#',
    '%3F',
    '%00',
    '%2Fa',
    '\\a',
    '%5Ca',
    '/',
  );
  const segment = fc.oneof(
    { arbitrary: fc.constantFrom('a', 'new', 'z'), weight: 3 },
    word,
    fc.tuple(word, noise).map((parts) => parts.join('')),
  );
  const paths = fc.array(segment, { minLength: 1, maxLength: 3 }).map((each) => `/${each.join('/')}`);
  const servers = fc.array(fc.array(fc.constantFrom(...HABITS), { maxLength: 6 }), { minLength: 8, maxLength: 8 });
  let admitted = 0;
  const property = fc.property(routeSets, fc.array(paths, { minLength: 30 }), servers, (routes, paths, servers) => {
    const match = matcherOf(routes.map((route) => `GET ${route}`));
    for (const path of paths) {
      const found = match('GET', path);
      if (!found.startsWith('GET')) continue;
      admitted++;
      const readings = [[], ...servers].map((habits) => habits.reduce((read, habit) => habit(read), path));
      expect(new Set(readings.map((read) => `GET ${referenceMatch(routes, read)}`)), path).toEqual(new Set([found]));
    }
  });
  fc.assert(property, { seed: SEED, numRuns: 200 });
  expect(admitted).toBeGreaterThan(1000);
});

test('a plain path is never denied for its spelling', () => {
  const property = fc.property(routeSets, pathsOf(['a', 'new', 'z']), (routes, path) => {
    const expected = referenceMatch(routes, path);
    expect(matcherOf(routes.map((route) => `GET ${route}`))('GET', path)).toBe(
      expected ? `GET ${expected}` : 'no_route',
    );
  });
  fc.assert(property, { seed: SEED, numRuns: 500 });
});

function warningsOf(routes: string[]) {
  const draft = new Draft();
  const text = JSON.stringify({ routes: Object.fromEntries(routes.map((route) => [route, route])) });
  for (const document of readDocuments({ path: 'p.json', text }, [], newAllowance())) draft.add(document);
  return routeWarnings(draft).map(({ message }) => message);
}

test('the route that a warning calls the winner is the one that matches', () => {
  let warnings = 0;
  const property = fc.property(routeSets, (paths) => {
    for (const warning of warningsOf(paths.map((path) => `GET ${path}`))) {
      const [, loser = '', path = '', winner = ''] = /^route "(.+)" loses GET (\S+) to "(.+)"/.exec(warning) ?? [];
      expect(matcherOf([loser, winner])('GET', path.replaceAll('{id}', 'z'))).toBe(winner);
      warnings++;
    }
  });
  fc.assert(property, { seed: SEED, numRuns: 100 });
  expect(warnings).toBeGreaterThan(20);
});

test.each(['/a;b', '/a%2Fb', '/a\\b', '/100%', '/a//b', '/a/..'])('%s cannot match, and a warning says so', (path) => {
  expect(matcherOf([`GET ${path}`])('GET', path)).toBe('ambiguous_path');
  expect(warningsOf([`GET ${path}`])).toEqual([expect.stringContaining('never matches')]);
});

test('a policy cannot name a parameter twice, nor spell one route in two ways', () => {
  const withRoutes = (routes: string) => () => policyOf(`version: 1\nactions: {a: }\nroutes: {${routes}}`);
  expect(withRoutes('"GET /{id}/{id}": a')).toThrow('has {id} twice');
  expect(withRoutes('GET /é: a, GET /%C3%A9: a')).toThrow('is the same as');
});
