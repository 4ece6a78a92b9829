/** A limit in the form that policies, the API and the database share. */
export type Limit = boolean | number | 'unlimited' | FairUse;
export type Limits = ReadonlyMap<string, Limit>;

export interface FairUse {
  readonly limit: number;
  readonly fair_use: true;
}

export const isFairUse = (limit: Limit): limit is FairUse => typeof limit === 'object';

/** The number that users are shown. Infinity when there is none. */
export function nominal(limit: Limit): number {
  if (typeof limit === 'number') return limit;
  if (isFairUse(limit)) return limit.limit;
  return limit === false ? 0 : Infinity;
}

/** The usage past which a limit denies. Fair use never does. */
export function ceiling(limit: Limit): number {
  return isFairUse(limit) && limit.limit > 0 ? Infinity : nominal(limit);
}

export function describeLimit(limit: Limit): string {
  return isFairUse(limit) ? `${limit.limit} (fair use)` : String(limit);
}

/** Why a limit makes no sense for a type of feature, if it does not. */
export function limitMismatch(limit: Limit, feature: { readonly type: string }): string | undefined {
  if (feature.type !== 'boolean') {
    return limit === true ? `a ${feature.type} feature takes a number or "unlimited", not true` : undefined;
  }
  const isSwitch = typeof limit === 'boolean' || limit === 0 || limit === 1;
  return isSwitch ? undefined : `a boolean feature takes true or false, not ${describeLimit(limit)}`;
}
