import { toByteText } from './decode-bytes.js';
import { BoundedText } from './line-splitter.js';

const BYTE_ORDER_MARK = '\xef\xbb\xbf';
/** `TIME STREAM TAG TEXT`, perhaps after the file name that grep puts in front. */
const CRI = /^(\S*?)\d{4}-\d\d-\d\dT\S+ (stdout|stderr) ([PF])(?::\S*)?(?: |$)/;
const DOCKER = /^\{"log":".*","stream":"std(?:out|err)",/s;
const REPLACEMENT = toByteText('\ufffd');
const MAX_UNFINISHED = 8;

/** Takes off what a container runtime puts around a line, and joins the lines that it has split. */
export class Unwrapper {
  /** By stream, since the parts of stdout and stderr interleave. */
  private readonly unfinished = new Map<string, { text: BoundedText; number: number }>();

  /** `number` is that of the first part. `onLine` gets no text for a line that is too long. */
  constructor(private readonly onLine: (line: string | undefined, number: number) => void) {}

  write(marked: string | undefined, number: number): void {
    if (marked === undefined) return void this.onLine(undefined, number);
    // Files that were joined have a mark in the middle too.
    const line = marked.startsWith(BYTE_ORDER_MARK) ? marked.slice(BYTE_ORDER_MARK.length) : marked;
    const part = line.startsWith('{') ? dockerPart(line) : criPart(line);
    if (!part) return void this.onLine(line, number);

    const whole = this.unfinished.get(part.stream) ?? { text: new BoundedText(), number };
    whole.text.add(part.text);
    if (part.isLast) {
      this.unfinished.delete(part.stream);
      this.onLine(whole.text.take(), whole.number);
    } else if (this.unfinished.set(part.stream, whole).size > MAX_UNFINISHED) this.end();
  }

  end(): void {
    for (const { text, number } of this.unfinished.values()) this.onLine(text.take(), number);
    this.unfinished.clear();
  }
}

interface Part {
  readonly stream: string;
  readonly text: string;
  readonly isLast: boolean;
}

function criPart(line: string): Part | undefined {
  const match = CRI.exec(line);
  if (!match) return undefined;
  return { stream: `${match[1]}${match[2]}`, text: line.slice(match[0].length), isLast: match[3] === 'F' };
}

function dockerPart(line: string): Part | undefined {
  if (line.startsWith('{"log":"tollgate.') || !DOCKER.test(line)) return undefined;
  try {
    // Characters that Docker escapes are turned into bytes like the rest.
    const bytes = line.replace(/\\\\|(?:\\u(?!00[0-7])[0-9a-f]{4})+/gi, (escaped) =>
      escaped === '\\\\' ? escaped : toByteText(JSON.parse(`"${escaped}"`)),
    );
    const { log, stream } = JSON.parse(bytes) as { log: string; stream: string };
    const isLast = log.endsWith('\n');
    // Docker loses a character that it splits. A byte that UTF-8 never has gets the line refused.
    return { stream, text: !isLast && log.endsWith(REPLACEMENT) ? `${log}\xff` : log, isLast };
  } catch {
    return undefined;
  }
}
