/** Two halves of a digest, and the source's number plus one. */
const WORDS = 3;
const MAX_LINES = 6_000_000;

/** Tells when sources overlap, as a file and its gzipped copy do. A `Set` would take five times the memory. */
export class SeenLines {
  private slots = new Uint32Array(1024 * WORDS);
  private size = 0;

  /** Equal lines within one source are separate calls: a Consume has no id. */
  isInEarlierSource(line: string, source: number, isLastSource: boolean): boolean {
    let low = 0x811c9dc5;
    let high = line.length;
    for (let i = 0; i < line.length; i++) {
      const code = line.charCodeAt(i);
      low = Math.imul(low ^ code, 0x9e3779b1);
      low ^= low >>> 15;
      high = Math.imul(high ^ code, 0x5bd1e995);
      high ^= high >>> 13;
    }
    const at = this.find(low >>> 0, high >>> 0);
    if (this.slots[at + 2] !== 0) return this.slots[at + 2] !== source + 1;
    if (isLastSource || this.size === MAX_LINES) return false;
    this.slots.set([low, high, source + 1], at);
    if (++this.size * WORDS > this.slots.length * 0.75) this.grow();
    return false;
  }

  /** The slot that has the digest, or the empty one where it belongs. */
  private find(low: number, high: number): number {
    const { slots } = this;
    let at = (low % (slots.length / WORDS)) * WORDS;
    while (slots[at + 2] !== 0 && (slots[at] !== low || slots[at + 1] !== high)) at = (at + WORDS) % slots.length;
    return at;
  }

  private grow(): void {
    const old = this.slots;
    this.slots = new Uint32Array(old.length * 2);
    for (let at = 0; at < old.length; at += WORDS) {
      if (old[at + 2] !== 0) this.slots.set(old.subarray(at, at + WORDS), this.find(old[at] ?? 0, old[at + 1] ?? 0));
    }
  }
}
