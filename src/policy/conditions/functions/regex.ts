import { createRequire } from 'node:module';
import { LRUCache } from 'lru-cache';
import type { RE2JS } from 're2js';
import { budget, fail } from '../budget.js';
import { readTable, type Table } from '../overload.js';

const MAX_PATTERN_LENGTH = 1000;
const MAX_COMPUTED_PATTERN_LENGTH = 200;
/** A few characters, such as `\pL`, can stand for a large table. */
const STEPS_PER_COMPUTED_CHARACTER = 200;
/** Ignoring case visits every character of a range. */
const STEPS_PER_CASELESS_CHARACTER = 3000;
const STEPS_PER_INSTRUCTION = 4;
const INSTRUCTIONS_RUN_PER_STEP = 4;

const compiled = new LRUCache<string, RE2JS>({
  maxSize: 100_000,
  sizeCalculation: (regex) => regex.programSize() + 100,
});

/** RE2 runs in linear time, which JavaScript's own expressions do not. It is loaded when a policy first needs it. */
export function compileRegex(pattern: string): RE2JS {
  if (pattern.length > MAX_PATTERN_LENGTH) fail(`a pattern may have ${MAX_PATTERN_LENGTH} characters at most`);
  let regex = compiled.get(pattern);
  if (!regex) {
    const library: typeof import('re2js') = createRequire(import.meta.url)('re2js');
    try {
      regex = library.RE2JS.compile(pattern);
    } catch (error) {
      fail((error as Error).message);
    }
    compiled.set(pattern, regex);
  }
  return regex;
}

/** A pattern from a request or from `data` is paid for first, since compiling may fail after doing the work. */
function compileComputedRegex(pattern: string): RE2JS {
  if (pattern.length > MAX_COMPUTED_PATTERN_LENGTH) {
    fail(`a pattern that is not written in the condition may have ${MAX_COMPUTED_PATTERN_LENGTH} characters at most`);
  }
  const ignoresCase = /\(\?[a-zA-Z]*i/.test(pattern);
  budget.spend(pattern.length * (ignoresCase ? STEPS_PER_CASELESS_CHARACTER : STEPS_PER_COMPUTED_CHARACTER));
  return compileRegex(pattern);
}

function matchesLinearly(text: string, regex: RE2JS): boolean {
  // Compiling is charged whether or not it was cached, so that the cache cannot change an answer.
  budget.spend(regex.programSize() * (STEPS_PER_INSTRUCTION + text.length / INSTRUCTIONS_RUN_PER_STEP));
  return regex.test(text);
}

function matching(compile: (pattern: string) => RE2JS): Table {
  const matches = (text: string, pattern: string) => matchesLinearly(text, compile(pattern));
  return { 'string.matches(string): bool': matches, 'matches(string, string): bool': matches };
}

export const PATTERNS = matching(compileComputedRegex);

/** For a pattern that the condition spells out. */
export const WRITTEN_PATTERNS = readTable(matching(compileRegex));
