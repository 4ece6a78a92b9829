import { Optional } from '@marcbachmann/cel-js';

const STEPS_PER_CONDITION = 1_000_000;
const STEPS_PER_POOL = 2_500_000;
const CHARACTERS_PER_STEP = 16;

/** The steps that several conditions of one decision have between them. */
export class StepPool {
  left = STEPS_PER_POOL;
}

/** Bounds the work of one evaluation. It counts steps and not time, so that an answer never depends on load. */
export class Budget {
  static readonly EXHAUSTED = 'it needs too much work for these values';
  private static readonly failure = new Error(Budget.EXHAUSTED);
  private left = STEPS_PER_CONDITION;
  private pool = new StepPool();

  get isExhausted(): boolean {
    return this.left < 0;
  }

  refill(pool: StepPool): void {
    this.left = STEPS_PER_CONDITION;
    this.pool = pool;
  }

  /** Work is paid for before it is done, so what is refused costs the pool nothing. */
  spend(steps: number): void {
    this.left = steps > this.pool.left ? -1 : this.left - steps;
    if (this.left < 0) throw Budget.failure;
    this.pool.left -= steps;
  }

  /** Pays for reading a value from end to end. */
  spendOn(value: unknown): void {
    this.spend(isText(value) ? 1 + value.length / CHARACTERS_PER_STEP : 1);
    if (isText(value) || typeof value !== 'object' || value === null) return;
    for (const part of partsOf(value)) this.spendOn(part);
  }

  spendOnText(value: unknown): void {
    if (isText(value)) this.spendOn(value);
  }
}

const isText = (value: unknown) => typeof value === 'string' || value instanceof Uint8Array;

/** Maps that a condition builds are plain objects. A map's parts are its entries, so keys are paid for too. */
function partsOf(value: object): Iterable<unknown> {
  if (Array.isArray(value) || value instanceof Map) return value;
  if (value instanceof Optional) return value.hasValue() ? [value.value()] : [];
  return Object.entries(value);
}
