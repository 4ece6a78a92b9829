/** One test, or something else that CI should show beside the tests. */
export interface Result {
  readonly file: string;
  readonly line?: number;
  readonly name: string;
  readonly seconds?: number;
  readonly fault?: {
    /** A `failure` is an expectation that was not met. An `error` kept tests from running. */
    readonly kind: 'failure' | 'error';
    readonly message: string;
    readonly details: string;
  };
}

type Attributes = Record<string, string | number | undefined>;

/** What XML 1.0 cannot hold, even as a character reference. */
const FORBIDDEN = /[^\t\n\r\u0020-\uD7FF\uE000-\uFFFD\u{10000}-\u{10FFFF}]/gu;
const ENTITIES: Readonly<Record<string, string>> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;' };

/** JUnit XML, with one suite for each file. */
export function toJunit(results: readonly Result[]): string {
  const suites = [...new Set(results.map(({ file }) => file))].flatMap((name) => {
    const own = results.filter(({ file }) => file === name);
    return element('testsuite', { name, ...totalsOf(own) }, own.flatMap(testCase));
  });
  const root = element('testsuites', { name: 'tollgate', ...totalsOf(results) }, suites);
  return ['<?xml version="1.0" encoding="UTF-8"?>', ...root, ''].join('\n');
}

function totalsOf(results: readonly Result[]): Attributes {
  const count = (kind: string) => results.filter(({ fault }) => fault?.kind === kind).length;
  const time = results.reduce((sum, { seconds = 0 }) => sum + seconds, 0).toFixed(3);
  return { tests: results.length, failures: count('failure'), errors: count('error'), time };
}

function testCase({ file, line, name, seconds = 0, fault }: Result): string[] {
  const content = fault
    ? [`<${fault.kind}${attributes({ message: fault.message })}>${escaped(fault.details, /[&<>\r]/g)}</${fault.kind}>`]
    : [];
  return element('testcase', { name, classname: file, file, line, time: seconds.toFixed(3) }, content);
}

function element(name: string, values: Attributes, children: readonly string[]): string[] {
  const start = `<${name}${attributes(values)}`;
  return children.length === 0 ? [`${start}/>`] : [`${start}>`, ...children.map((child) => `  ${child}`), `</${name}>`];
}

/** A parser would turn a tab or a line break in an attribute into a space. */
function attributes(values: Attributes): string {
  return Object.entries(values)
    .map(([key, value]) => (value === undefined ? '' : ` ${key}="${escaped(String(value), /[&<>"\t\n\r]/g)}"`))
    .join('');
}

function escaped(text: string, special: RegExp): string {
  return text
    .replace(FORBIDDEN, (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`)
    .replace(special, (character) => ENTITIES[character] ?? `&#${character.charCodeAt(0)};`);
}
