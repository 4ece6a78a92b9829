import { setImmediate as breathe } from 'node:timers/promises';
import { ServiceError } from '../errors.js';
import type { Rulebook } from '../lookup/rulebook.js';
import type { Services } from '../services.js';
import { type DecideRequest, decide } from './decide.js';

export interface Search {
  readonly candidates: readonly string[];
  /** The index of the first candidate to try. */
  readonly from: number;
  readonly limit: number;
  /** How long it may keep other calls waiting, and how long it may take in all. */
  readonly maxBusyMs: number;
  readonly maxMs: number;
  requestFor(candidate: string): Omit<DecideRequest, 'reserveSeconds'>;
}

export interface Found {
  readonly allowed: readonly string[];
  /** Where the next page starts. Absent at the end. */
  readonly next?: number;
}

/** Finds the candidates that Decide allows. It tries at least one, so every page makes headway. */
export async function search(services: Services, book: Rulebook, asked: Search): Promise<Found> {
  const { candidates, from, limit, maxBusyMs, maxMs } = asked;
  const allowed: string[] = [];
  const started = performance.now();
  let busySince = started;
  for (let index = from; index < candidates.length; index++) {
    const now = performance.now();
    if (index > from && now - started >= maxMs) return { allowed, next: index };
    if (now - busySince > maxBusyMs) {
      await breathe();
      busySince = performance.now();
    }
    const candidate = candidates[index] as string;
    const decision = await decide(services, asked.requestFor(candidate), book);
    // Leaving the candidate out would pass a short list off as the whole one.
    if (decision.reason === 'store_unavailable')
      throw new ServiceError('unavailable', 'a store is out of reach, so the quota could not be checked');
    if (!decision.allowed) continue;
    // A full page looks for one more, so that the last page knows that it is the last.
    if (allowed.length === limit) return { allowed, next: index };
    allowed.push(candidate);
  }
  return { allowed };
}
