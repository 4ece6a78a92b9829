import type { Telemetry } from '../telemetry/telemetry.js';
import { StoreUnavailable } from './errors.js';

export interface Repeating {
  /** Waits for a run that is under way. */
  stop(): Promise<void>;
}

/** Runs background work again and again, `pauseMs` after each run ends. A failure does not stop it. */
export function repeat(name: string, pauseMs: number, telemetry: Telemetry, work: () => Promise<unknown>): Repeating {
  let running = Promise.resolve();
  let isStopped = false;
  const run = async () => {
    try {
      await work();
    } catch (err) {
      if (!(err instanceof StoreUnavailable)) telemetry.warnSparingly(`${name} failed`, { err });
    }
    if (!isStopped) timer.refresh();
  };
  const timer = setTimeout(() => {
    running = run();
  }, pauseMs).unref();

  return {
    stop() {
      isStopped = true;
      clearTimeout(timer);
      return running;
    },
  };
}
