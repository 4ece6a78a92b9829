import { isNode } from 'yaml';

/** Offsets in a file's text. Without an end, it is one character. */
export type Span = readonly [start: number, end?: number, ...rest: number[]];

export const spanOf = (node: unknown): Span => (isNode(node) && node.range) || [0];

export class YamlFault {
  constructor(
    readonly span: Span,
    readonly message: string,
    readonly hint?: string,
  ) {}
}
