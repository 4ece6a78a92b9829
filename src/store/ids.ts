import { hash, randomUUID } from 'node:crypto';
import type { CounterId } from '../quota/counter.js';
import type { Key } from './usage.js';

/** Stored data depends on this number. */
const SHARD_COUNT = 32;
export const SHARDS = Array.from({ length: SHARD_COUNT }, (_, shard) => shard);

/** A short name for a list of ids. No id contains NUL, so no two lists share one. */
export const digest = (...parts: string[]): string => hash('sha256', parts.join('\0'), 'base64url').slice(0, 22);

/** A repeat gets the same id, so the ledger counts it once even when its key has been forgotten. */
export const eventIdOf = ({ id, intent, amount }: Key): string => digest(id, intent, String(amount));

export const randomEventId = (): string => randomUUID();

/** A counter without its period. Callers' text never becomes part of a key. */
export const seriesOf = ({ holder, feature, member = '' }: Omit<CounterId, 'period'>): string =>
  digest(holder, feature, member);

/** All counters of a tenant tree are in one shard, so that one script can move them together. */
export const shardOf = (root: string): number => Number.parseInt(hash('sha256', root).slice(0, 2), 16) % SHARD_COUNT;

/** Where a count is kept. */
export interface Address {
  readonly series: string;
  readonly period: string;
}

export const addressOf = (counter: CounterId): Address => ({ series: seriesOf(counter), period: counter.period });

export const addressKey = ({ series, period }: Address): string => `${series}:${period}`;
