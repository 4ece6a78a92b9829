import { createReadStream, statSync } from 'node:fs';
import type { Bytes } from './decode-bytes.js';

/** A path, `-` for standard input, or bytes with a name for messages. */
export type LogSource = string | { readonly name: string; readonly bytes: Bytes };

export interface FoundSource {
  readonly name: string;
  /** Unset for a pipe. */
  readonly size?: number;
  open(): Bytes;
}

const CAUSES: Record<string, string> = { ENOENT: 'there is no such file', EACCES: 'permission is denied' };

export function unreadable(name: string, error: unknown): Error {
  const { code = '', message } = error as NodeJS.ErrnoException;
  return new Error(`cannot read ${name}: ${CAUSES[code] ?? message}`);
}

/** Fails before any reading if a file is missing. A file counts once, under however many names it is given. */
export function findSources(sources: readonly LogSource[]): FoundSource[] {
  const found = new Map<unknown, FoundSource>();
  for (const source of sources) {
    const [identity, each] = identify(source);
    if (!found.has(identity)) found.set(identity, each);
  }
  return [...found.values()];
}

function identify(source: LogSource): [unknown, FoundSource] {
  if (typeof source !== 'string') return [source, { name: source.name, open: () => source.bytes }];
  if (source === '-') return [source, { name: 'standard input', open: () => process.stdin }];
  try {
    const stats = statSync(source, { bigint: true });
    if (stats.isDirectory()) throw new Error('it is a folder; name the files in it');
    const size = stats.isFile() ? Number(stats.size) : undefined;
    const identity = stats.ino === 0n ? source : `${stats.dev}:${stats.ino}`;
    return [identity, { name: source, size, open: () => createReadStream(source) }];
  } catch (error) {
    throw unreadable(source, error);
  }
}
