// The library parses, and does nothing else.
import { type ASTNode, Environment } from '@marcbachmann/cel-js';
import { Mistake, syntaxHint } from './mistakes.js';
import { Uint } from './values.js';

const parser = new Environment({ enableOptionalTypes: true });

export function parse(source: string): ASTNode {
  try {
    return parser.parse(source).ast;
  } catch (thrown) {
    const { summary, range = { start: 0, end: source.length } } = thrown as { summary?: string; range?: ASTNode };
    throw summary === undefined ? thrown : new Mistake(summary, range, syntaxHint(source, range.start));
  }
}

export function literalIn(node: ASTNode & { op: 'value' }): unknown {
  const { args: value, input, start, end } = node;
  if (value instanceof Uint8Array) {
    // The parser keeps one byte of each character, where CEL takes its UTF-8.
    const written = input.slice(start, end);
    const escaped = written.replace(/\P{ASCII}+/gu, (text) =>
      Buffer.from(text).toString('hex').replace(/../g, '\\x$&'),
    );
    return escaped === written ? value : parse(escaped).args;
  }
  return typeof value === 'object' && value !== null ? new Uint(value.valueOf() as bigint) : value;
}
