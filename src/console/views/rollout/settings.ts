import { allPages } from '../../data/queries.js';
import type { Policy } from '../../data/wire.js';

type Rollout = Policy['rollouts'][number];

/** Whom a mode is for. With neither, it is for everything. */
export type Scope = Omit<Rollout, 'mode'>;

/** What the policy file and the admin API say for one scope. The second wins. */
export interface Setting extends Scope {
  readonly file?: string;
  readonly runtime?: string;
}

export const keyOf = ({ holder, feature }: Scope) => JSON.stringify([holder ?? '', feature ?? '']);

export class Settings {
  private readonly byScope = new Map<string, Setting>();

  constructor(file: readonly Rollout[], runtime: readonly Rollout[]) {
    for (const { mode, ...scope } of file) this.byScope.set(keyOf(scope), { ...scope, file: mode });
    for (const { mode, ...scope } of runtime) this.byScope.set(keyOf(scope), { ...this.of(scope), runtime: mode });
  }

  of(scope: Scope): Setting {
    return this.byScope.get(keyOf(scope)) ?? scope;
  }

  /** The mode of a feature, or of everything, before the kill switch. */
  modeOf({ feature }: Scope): string {
    return this.of({ feature }).runtime ?? this.modeAfterReset({ feature });
  }

  modeAfterReset({ feature }: Scope): string {
    return this.of({ feature }).file ?? (feature ? this.modeOf({}) : 'enforce');
  }

  canaries(): Setting[] {
    return [...this.byScope.values()].filter(({ holder }) => holder).sort((a, b) => (keyOf(a) < keyOf(b) ? -1 : 1));
  }
}

/** Every page, since every sidecar holds all of these settings too. */
export async function loadRuntime() {
  const pages = await allPages('list_rollouts', {});
  return {
    rollouts: pages.flatMap(({ rollouts }) => rollouts),
    isEnforcing: pages.every(({ enforcement_enabled }) => enforcement_enabled),
  };
}
