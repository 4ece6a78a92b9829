import { BrokenStream, type Bytes, decodeBytes } from './decode-bytes.js';
import { LineSplitter, MAX_LINE_BYTES } from './line-splitter.js';
import { type FoundSource, findSources, type LogSource, unreadable } from './log-source.js';
import type { LoggedCall } from './logged-call.js';
import { parseLine } from './parse-line.js';
import { SeenLines } from './seen-lines.js';
import { Unwrapper } from './unwrapper.js';

const DAMAGE_NAMED = 5;

export interface Place {
  readonly source: string;
  readonly line: number;
}

export interface Damage extends Place {
  readonly cause: string;
}

/** The names are those of the JSON that commands print. */
export interface LogSummary {
  /** Lines of the decision log that were read. */
  calls: number;
  /** Other output, which was skipped. Blank lines are not counted. */
  other_lines: number;
  /** Lines that an earlier source had too, which were skipped. */
  repeated_lines: number;
  damaged_lines: number;
  /** The first few damaged lines. */
  damage: Damage[];
}

export interface Progress {
  readonly lines: number;
  readonly bytes: number;
  /** Unset when a source is a pipe. */
  readonly totalBytes?: number;
}

export type Visit = (call: LoggedCall, place: Place) => void;

/** Hands each logged call to `visit`, in the order of the sources, and keeps none of them. */
export async function readLogs(
  sources: readonly LogSource[],
  visit: Visit,
  onProgress?: (progress: Progress) => void,
): Promise<LogSummary> {
  const found = findSources(sources);
  const isSized = found.every(({ size }) => size !== undefined);
  const totalBytes = isSized ? found.reduce((sum, { size = 0 }) => sum + size, 0) : undefined;
  const summary: LogSummary = { calls: 0, other_lines: 0, repeated_lines: 0, damaged_lines: 0, damage: [] };
  const seen = found.length > 1 ? new SeenLines() : undefined;
  let lines = 0;
  let bytes = 0;

  async function* counted(source: FoundSource): Bytes {
    for await (const chunk of source.open()) {
      bytes += chunk.length;
      yield chunk;
    }
  }

  for (const [index, source] of found.entries()) {
    const noteDamage = (line: number, cause: string) => {
      if (summary.damaged_lines++ < DAMAGE_NAMED) summary.damage.push({ source: source.name, line, cause });
    };
    const unwrapper = new Unwrapper((text, line) => {
      if (text === undefined) return noteDamage(line, `it is longer than ${MAX_LINE_BYTES / 2 ** 20} MiB`);
      const parsed = parseLine(text);
      if (parsed.kind === 'damaged') noteDamage(line, parsed.cause);
      else if (parsed.kind === 'other') summary.other_lines += text.trim() === '' ? 0 : 1;
      else if (seen?.isInEarlierSource(parsed.json, index, index === found.length - 1)) summary.repeated_lines++;
      else {
        summary.calls++;
        visit(parsed.call, { source: source.name, line });
      }
    });
    const linesBefore = lines;
    const splitter = new LineSplitter((text) => unwrapper.write(text, ++lines - linesBefore));

    let isWhole = true;
    for await (const text of untilBroken(source.name, decodeBytes(counted(source)))) {
      if (text instanceof BrokenStream) {
        isWhole = false;
        noteDamage(lines - linesBefore + 1, text.message);
      } else splitter.write(text);
      onProgress?.({ lines, bytes, totalBytes });
    }
    if (isWhole) splitter.end();
    unwrapper.end();
  }
  return summary;
}

/** Keeps the faults of a source apart from whatever `visit` throws. */
async function* untilBroken(name: string, texts: AsyncIterable<string>): AsyncIterable<string | BrokenStream> {
  try {
    yield* texts;
  } catch (error) {
    if (!(error instanceof BrokenStream)) throw unreadable(name, error);
    yield error;
  }
}
