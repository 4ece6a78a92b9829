import { Turns } from '../../store/turns.js';
import type { Caller } from './caller.js';

/** Runs each tenant's calls one at a time, so that its tokens hold one connection, and one place among the changes. */
export class TenantTurns {
  private readonly busy = new Map<string, { readonly turns: Turns; calls: number }>();

  async take<Result>({ tenant }: Caller, call: () => Result | Promise<Result>): Promise<Result> {
    if (tenant === undefined) return call();
    const line = this.busy.get(tenant) ?? { turns: new Turns(), calls: 0 };
    this.busy.set(tenant, line);
    line.calls++;
    try {
      return await line.turns.take(async () => call());
    } finally {
      if (--line.calls === 0) this.busy.delete(tenant);
    }
  }
}
