import { distance } from 'fastest-levenshtein';
import { quote } from './names.js';

/** The words that YAML 1.1 and people take for booleans. */
const TRUTH = /^(?:(true|yes|on)|false|no|off)$/i;

const fold = (name: string) => name.normalize('NFKC').trim().toLowerCase();

/** The known name that a typo most likely stands for. */
export function nearest(name: string, known: Iterable<string>): string | undefined {
  const typed = fold(name);
  let found: string | undefined;
  let least = Math.max(2, Math.floor(typed.length / 3)) + 1;
  for (const candidate of known) {
    const meant = fold(candidate);
    if (Math.abs(meant.length - typed.length) >= least) continue;
    const apart = distance(typed, meant);
    // Two short names are close even when they share nothing.
    if (apart < least && apart < Math.max(typed.length, meant.length)) [found, least] = [candidate, apart];
  }
  return found;
}

export const didYouMean = (name: string | undefined) =>
  name === undefined ? undefined : `did you mean ${quote(name)}?`;

export const nearestHint = (name: string, known: Iterable<string>) => didYouMean(nearest(name, known));

/** The boolean that a text such as `yes` or `"true"` was probably meant to be. */
export function meantAsBoolean(value: unknown): boolean | undefined {
  const match = typeof value === 'string' ? TRUTH.exec(value) : null;
  return match ? match[1] !== undefined : undefined;
}

export function booleanHint(value: unknown): string | undefined {
  const meant = meantAsBoolean(value);
  return meant === undefined ? undefined : `write ${meant}, without quotes`;
}

export function numberHint(value: unknown): string | undefined {
  const isGrouped = typeof value === 'string' && /^\d+([.,_'\s]\d+)+$/.test(value);
  return isGrouped ? 'write a number without quotes or thousands separators, and with a point for decimals' : undefined;
}
