import { Budget, budget, EXHAUSTION, Fault, StepPool } from '../../policy/conditions/budget.js';
import { Unfilterable } from '../errors.js';

/** No more than a decision allows one condition, so what a filter can afford, a decision can too. */
const MAX_STEPS = 1_000_000;
const STEPS_PER_TEST = 10;

const tooMuch = () => new Unfilterable(`It is too costly: ${Budget.EXHAUSTED}.`);

/** Bounds the translation for one request, in which loops and branches multiply. */
export class Work {
  private readonly pool = Object.assign(new StepPool(), { left: MAX_STEPS });
  private items = 0;

  spend(tests: number, stepsEach = STEPS_PER_TEST): void {
    this.pool.left -= tests * stepsEach;
    if (this.pool.left < 0) throw tooMuch();
  }

  /** A value or its Fault. Running out is no Fault here, since a decision might never have come to this part. */
  attempt<Value>(evaluate: (pool: StepPool) => Value): Value | Fault {
    budget.refill(this.pool);
    try {
      return evaluate(this.pool);
    } catch (thrown) {
      if (thrown === EXHAUSTION || thrown instanceof RangeError) throw tooMuch();
      if (thrown instanceof Fault) return thrown;
      throw thrown;
    }
  }

  /** A number that no other `some` of this filter has. */
  newItem(): number {
    return ++this.items;
  }
}
