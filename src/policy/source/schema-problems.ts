import type { z } from 'zod';
import { booleanHint, nearestHint, numberHint } from '../hints.js';
import { formatPath } from '../names.js';
import { plainWords } from '../value-schemas.js';
import type { Problem } from './problem.js';

/** By spelling alone, `int` would lead to `id`, which is text. */
const TYPE_SYNONYMS = new Map([
  ...['int', 'integer', 'float', 'double'].map((name) => [name, 'number'] as const),
  ['boolean', 'bool'],
]);

/** The part of `Written` that is needed here. */
interface Located {
  readonly value: unknown;
  readonly path: readonly PropertyKey[];
  at(...steps: PropertyKey[]): Located;
  place(): Omit<Problem, 'message'>;
  unknownKey(key: string, known: readonly string[]): Problem;
}

/** Checks a value against a schema, and turns what zod finds into problems with places and hints. */
export function readWithSchema<Value>(written: Located, schema: z.ZodType<Value>, problems: Problem[]) {
  // A finished issue no longer says which schema raised it.
  const knownKeys = new Map<readonly string[], string[]>();
  const { data, error } = schema.safeParse(written.value, {
    error: (issue) => {
      if (issue.code === 'unrecognized_keys') knownKeys.set(issue.keys, Object.keys((issue.inst as z.ZodObject).shape));
      return plainWords(issue);
    },
  });
  for (const issue of error?.issues ?? []) {
    const part = written.at(...issue.path);
    if (issue.code === 'unrecognized_keys') {
      for (const key of issue.keys) problems.push(part.unknownKey(key, knownKeys.get(issue.keys) ?? []));
    } else {
      const message = `${formatPath(part.path) || 'the file'} ${issue.message}`;
      problems.push({ ...part.place(), message, hint: hintFor(issue, part.value) });
    }
  }
  return data;
}

function hintFor(issue: z.core.$ZodIssue, value: unknown): string | undefined {
  if (issue.code === 'custom') return issue.params?.hint;
  if (typeof value !== 'string') return undefined;
  if (issue.code === 'invalid_value') {
    const words = issue.values.filter((word) => typeof word === 'string');
    const meant = words.includes('number') ? (TYPE_SYNONYMS.get(value) ?? value) : value;
    return (issue.values.includes(true) ? booleanHint(value) : undefined) ?? nearestHint(meant, words);
  }
  if (issue.code !== 'invalid_type') return undefined;
  if (issue.expected === 'array') return 'a list goes in [brackets], even with one item';
  if (issue.expected === 'number') return numberHint(value);
  return issue.expected === 'boolean' ? booleanHint(value) : undefined;
}
