import { createWriteStream, fstatSync, openSync } from 'node:fs';
import type { Writable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';

const MAX_BACKLOG = 4 * 1024 * 1024;
const CHUNK = 64 * 1024;
const FLUSH_MS = 20;
const CLOSE_MS = 2000;

/** Writes lines in batches, and drops them rather than wait for a slow reader. */
export class LineSink {
  private text = '';
  private lines = 0;
  private timer?: NodeJS.Timeout;

  constructor(
    private readonly output: Writable,
    private readonly onDrop: (lines: number) => void,
  ) {
    // A failed write reports itself through its callback.
    output.on('error', () => {});
  }

  /** `line` is only called when there is room, so a stalled log costs nothing. */
  write(line: () => string): void {
    if (this.output.writableLength > MAX_BACKLOG) {
      this.onDrop(1);
      return;
    }
    this.text += `${line()}\n`;
    this.lines++;
    if (this.text.length > CHUNK) this.flush();
    else this.timer ??= setTimeout(() => this.flush(), FLUSH_MS);
  }

  async close(): Promise<void> {
    this.flush();
    const written = new Promise((resolve) => this.output.write('', resolve));
    await Promise.race([written, sleep(CLOSE_MS, undefined, { ref: false })]);
  }

  private flush(): void {
    const { text, lines } = this;
    clearTimeout(this.timer);
    [this.text, this.lines, this.timer] = ['', 0, undefined];
    if (lines > 0) this.output.write(text, (error) => error && this.onDrop(lines));
  }
}

export function openOutput(file: string | undefined): Writable {
  if (file !== undefined) {
    try {
      return createWriteStream('', { fd: openSync(file, 'a', 0o640) });
    } catch (error) {
      throw new Error(`cannot open the decision log: ${(error as Error).message}`);
    }
  }
  // Node writes to a pipe without blocking, but blocks on a file or a terminal.
  const stdout = fstatSync(1);
  return stdout.isFIFO() || stdout.isSocket() ? process.stdout : createWriteStream('', { fd: 1, autoClose: false });
}
