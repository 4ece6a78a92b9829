import { Optional } from '@marcbachmann/cel-js';

const STEPS_PER_CONDITION = 1_000_000;
const CHARACTERS_PER_STEP = 16;

/** Bounds the work of one evaluation. It counts steps and not time, so that an answer never depends on load. */
export class Budget {
  static readonly EXHAUSTED = 'it needs too much work for these values';
  private static readonly failure = new Error(Budget.EXHAUSTED);
  private left = STEPS_PER_CONDITION;

  get isExhausted(): boolean {
    return this.left < 0;
  }

  refill(): void {
    this.left = STEPS_PER_CONDITION;
  }

  spend(steps: number): void {
    this.left -= steps;
    if (this.left < 0) throw Budget.failure;
  }

  /** Pays for reading a value from end to end. */
  spendOn(value: unknown): void {
    const isText = typeof value === 'string' || value instanceof Uint8Array;
    this.spend(isText ? 1 + value.length / CHARACTERS_PER_STEP : 1);
    if (isText || typeof value !== 'object' || value === null) return;
    for (const part of partsOf(value)) this.spendOn(part);
  }
}

/** Maps that a condition builds are plain objects. A map's parts are its entries, so keys are paid for too. */
function partsOf(value: object): Iterable<unknown> {
  if (Array.isArray(value) || value instanceof Map) return value;
  if (value instanceof Optional) return value.hasValue() ? [value.value()] : [];
  return Object.entries(value);
}
