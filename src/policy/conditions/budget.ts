const STEPS_PER_CONDITION = 1_000_000;
const STEPS_PER_POOL = 2_500_000;
const CHARACTERS_PER_STEP = 16;

/** Why an expression has no value. It is no Error, since a missing attribute is an everyday event and a stack is dear. */
export class Fault {
  constructor(readonly cause: string) {}
}

export function fail(cause: string): never {
  throw new Fault(cause);
}

/** What several conditions of one decision have between them: steps, and the variables that they have worked out. */
export class StepPool {
  left = STEPS_PER_POOL;
  /** By the inputs that they were worked out from. */
  known?: Map<object, Map<object, unknown>>;
}

/** Bounds the work of one evaluation. It counts steps and not time, so that an answer never depends on load. */
export class Budget {
  static readonly EXHAUSTED = 'it needs too much work for these values';
  private left = STEPS_PER_CONDITION;
  private pool = new StepPool();

  refill(pool: StepPool): void {
    this.left = STEPS_PER_CONDITION;
    this.pool = pool;
  }

  /** Work is paid for before it is done, so what is refused costs the pool nothing. */
  spend(steps: number): void {
    if (steps > this.left || steps > this.pool.left) throw EXHAUSTION;
    this.left -= steps;
    this.pool.left -= steps;
  }

  spendOnText(length: number): void {
    this.spend(length / CHARACTERS_PER_STEP);
  }
}

export const EXHAUSTION = new Fault(Budget.EXHAUSTED);

/** Evaluation is synchronous, so one budget serves every condition in turn. */
export const budget = new Budget();

/** For `catch`: `&&`, `||`, `all` and `exists` may do without an operand that failed, but never without the budget. */
export function absorb(thrown: unknown): Fault {
  if (thrown instanceof Fault && thrown !== EXHAUSTION) return thrown;
  throw thrown;
}
