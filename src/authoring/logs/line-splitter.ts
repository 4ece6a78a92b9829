/** A request has 1 MiB at most, and JSON can spell a byte with six. */
export const MAX_LINE_BYTES = 8 * 1024 * 1024;

/** Text that arrives in pieces. Past the limit it is dropped, so an endless line takes no memory. */
export class BoundedText {
  private text: string | undefined = '';

  add(piece: string): void {
    if (this.text !== undefined)
      this.text = this.text.length + piece.length > MAX_LINE_BYTES ? undefined : this.text + piece;
  }

  /** Gives nothing if the text was too long. */
  take(): string | undefined {
    const { text } = this;
    this.text = '';
    return text;
  }
}

/** Ends a line at LF, CRLF or CR. */
export class LineSplitter {
  private readonly line = new BoundedText();
  private isAfterCr = false;

  /** `onLine` gets nothing for a line that is too long. */
  constructor(private readonly onLine: (line: string | undefined) => void) {}

  write(chunk: string): void {
    if (chunk === '') return;
    const text = this.isAfterCr && chunk.startsWith('\n') ? chunk.slice(1) : chunk;
    this.isAfterCr = chunk.endsWith('\r');
    for (const [index, piece] of text.split(text.includes('\r') ? /\r\n?|\n/ : '\n').entries()) {
      if (index > 0) this.onLine(this.line.take());
      this.line.add(piece);
    }
  }

  end(): void {
    const last = this.line.take();
    if (last !== '') this.onLine(last);
  }
}
