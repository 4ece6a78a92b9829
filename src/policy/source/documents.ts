import { type Document, isMap, isNode, isScalar, isSeq, LineCounter, parseAllDocuments } from 'yaml';
import type { z } from 'zod';
import { formatPath, quote } from '../names.js';
import { plainWords } from '../value-schemas.js';
import { expandDocument, followAlias, keyOf, newAllowance, TOO_DEEP, YamlFault } from './expand.js';
import type { SourceFile } from './files.js';
import type { Place, Problem } from './problem.js';

const PLAIN_YAML = {
  // Only the values that JSON has: no dates, sets or binary, whatever a tag or a %YAML line asks for.
  schema: 'core',
  resolveKnownTags: false,
  merge: false,
  // The library's own check for repeated keys is quadratic, so expansion makes it instead.
  uniqueKeys: false,
  prettyErrors: false,
} as const;

export type Path = readonly PropertyKey[];

/** A value together with where it was written. */
export class Written {
  constructor(
    readonly value: unknown,
    readonly path: Path,
    private readonly source: { file: SourceFile; document: Document; lines: LineCounter },
  ) {}

  at(...steps: Path): Written {
    let value = this.value;
    for (const step of steps) {
      const has = typeof value === 'object' && value !== null && Object.hasOwn(value, step);
      value = has ? (value as Record<PropertyKey, unknown>)[step] : undefined;
    }
    return new Written(value, [...this.path, ...steps], this.source);
  }

  /** Where the value starts, or the character at `offset` of a text value. */
  place(offset?: number): Place {
    const { key, node } = this.locate();
    if (!isScalar(node) || !node.range) return this.placeOf(node ?? key);
    if (node.value === null) return this.placeOf(key ?? node);
    return this.placeAt(offset === undefined ? node.range[0] : this.offsetInText(node.range, offset));
  }

  keyPlace(): Place {
    const { key, node } = this.locate();
    return this.placeOf(key ?? node);
  }

  /** Checks the value against a schema and adds what is wrong to `problems`. */
  read<Value>(schema: z.ZodType<Value>, problems: Problem[]): Value | undefined {
    const result = schema.safeParse(this.value, { error: plainWords });
    for (const issue of result.error?.issues ?? []) {
      const part = this.at(...issue.path);
      if (issue.code === 'unrecognized_keys') problems.push(...issue.keys.map((key) => part.unknownKey(key)));
      else problems.push({ ...part.place(), message: `${formatPath(part.path) || 'the file'} ${issue.message}` });
    }
    return result.data;
  }

  unknownKey(key: string): Problem {
    const within = this.path.length > 0 ? ` in ${formatPath(this.path)}` : '';
    return { ...this.at(key).keyPlace(), message: `unknown key ${quote(key)}${within}` };
  }

  /** The deepest node on the path. What came from a merge key stands at the mapping that merged it. */
  private locate(): { key?: unknown; node: unknown } {
    let found: { key?: unknown; node: unknown } = { node: this.source.document.contents };
    for (const step of this.path) {
      const parent = followAlias(found.node);
      if (isSeq(parent) && parent.items[Number(step)]) found = { node: parent.items[Number(step)] };
      else {
        const pair = isMap(parent) && parent.items.find(({ key }) => keyOf(key) === step);
        if (!pair) return { node: found.key ?? found.node };
        found = { key: pair.key, node: pair.value };
      }
    }
    return found;
  }

  /** Quoting and folding shift a text against its source, so its characters are matched up one by one. */
  private offsetInText([start, end]: readonly [number, number, number], offset: number): number {
    const { text } = this.source.file;
    let position = /[|>]/.test(text.charAt(start)) ? text.indexOf('\n', start) : start - 1;
    if (/["']/.test(text.charAt(start))) position = start;
    for (const character of String(this.value).slice(0, offset + 1)) {
      if (/\s/.test(character)) continue;
      position = text.indexOf(character, position + 1);
      if (position < 0 || position >= end) return start;
    }
    return Math.max(position, start);
  }

  private placeOf(node: unknown): Place {
    return this.placeAt((isNode(node) && node.range?.[0]) || 0);
  }

  private placeAt(offset: number): Place {
    const { line, col } = this.source.lines.linePos(offset);
    return { file: this.source.file.path, line: line || 1, column: col || 1 };
  }
}

/** The documents of a YAML or JSON file. One that cannot be read adds to `problems` instead. */
export function readDocuments(file: SourceFile, problems: Problem[], allowance = newAllowance()): Written[] {
  const lines = new LineCounter();
  const report = ({ offset, message, hint }: YamlFault) => {
    const { line, col } = lines.linePos(offset);
    problems.push({ file: file.path, line: line || 1, column: col || 1, message, hint });
  };

  const read = (document: Document): Written[] => {
    if (allowance.left < 0) return [];
    const faults = syntaxFaults(document, file.text);
    const value = faults.length === 0 ? expandDocument(document, faults, allowance) : null;
    for (const fault of faults) report(fault);
    return value === null || faults.length > 0 ? [] : [new Written(value, [], { file, document, lines })];
  };

  try {
    return [...parseAllDocuments(file.text, { ...PLAIN_YAML, lineCounter: lines })].flatMap(read);
  } catch (error) {
    // The parser recurses, so extreme nesting overflows the stack before it can be measured.
    if (!(error instanceof RangeError)) throw error;
    report(new YamlFault(0, TOO_DEEP));
    return [];
  }
}

function syntaxFaults(document: Document, text: string): YamlFault[] {
  // Later syntax errors mostly follow from the first.
  const [error] = [...document.errors, ...document.warnings.filter(({ code }) => code === 'TAG_RESOLVE_FAILED')];
  if (!error) return [];
  if (error.code === 'RESOURCE_EXHAUSTION') return [new YamlFault(document.range?.[0] ?? 0, TOO_DEEP)];
  return [new YamlFault(error.pos[0], error.message, syntaxHint(text, error.pos[0]))];
}

function syntaxHint(text: string, offset: number): string | undefined {
  const line = text.slice(text.lastIndexOf('\n', offset - 1) + 1).split('\n', 1)[0] ?? '';
  if (line.includes('\u00A0')) return 'this line has a no-break space; type an ordinary one';
  if (line.startsWith('```')) return 'remove the Markdown fence';
  if (/^\s*\/\//.test(line)) return 'a comment starts with #';
  if (/[[,\s]\*\s*([\],]|$)/.test(line)) return 'a bare * starts an alias in YAML; write "*"';
  if (/(_if|when):\s*(["'!]|.*: )/.test(line))
    return 'put the whole condition in single quotes, or on a line of its own after >-';
  return /^\s*\t/.test(line) ? 'indent with spaces' : undefined;
}
