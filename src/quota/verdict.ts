import { type Denial, QUOTA_REASONS, type QuotaReason } from '../policy/denial.js';
import { ceiling } from '../policy/limit.js';
import type { Mode } from '../policy/model.js';
import { quote } from '../policy/names.js';
import type { Demand, Gauge } from './demand.js';

export interface Reading {
  readonly used: number;
  readonly held: number;
}

export type QuotaDenial = Denial<QuotaReason>;

/** A failed step, and the mode that says whether it blocks. */
export interface Failure {
  readonly denial: QuotaDenial;
  readonly mode: Mode;
}

export interface Verdict {
  readonly denial?: QuotaDenial;
  readonly wouldDeny?: QuotaDenial;
}

const EXCEEDED = { own: 'limit_exceeded', member: 'member_limit_exceeded', parent: 'parent_limit_exceeded' } as const;

/** The first quota step that `amount` more units fail. `readings` go with the gauges. */
export function judge(demand: Demand, readings: readonly Reading[], amount: number): QuotaDenial | undefined {
  if (demand.blocked) return blockedDenial(demand.blocked, `feature ${quote(demand.feature.name)}`, demand.holder);
  for (const [i, gauge] of demand.gauges.entries()) {
    const reading = readings[i];
    if (gauge.limit === undefined || !reading) continue;
    const left = ceiling(gauge.limit) - reading.used - reading.held;
    if (amount > left) return exceeded(demand, gauge, amount, Math.max(0, left));
  }
  return undefined;
}

function exceeded({ feature }: Demand, { level, counter }: Gauge, amount: number, left: number): QuotaDenial {
  const who = counter.member === undefined ? quote(counter.holder) : `member ${quote(counter.member)}`;
  const message = `${who} has ${left} of ${quote(feature.name)} left, and this needs ${amount}`;
  return { reason: EXCEEDED[level], message, httpStatus: feature.httpStatus };
}

export function blockedDenial(reason: QuotaReason, subject: string, holder = ''): QuotaDenial {
  switch (reason) {
    case 'unauthenticated':
      return { reason, message: `${subject} needs a principal with an id`, httpStatus: 401 };
    case 'tenant_required':
      return { reason, message: `${subject} needs a tenant`, httpStatus: 403 };
    case 'no_subscription':
      return { reason, message: `${subject} needs a subscription, and ${quote(holder)} has none`, httpStatus: 403 };
    case 'store_unavailable':
      return { reason, message: `${subject} cannot be checked while a store is out of reach`, httpStatus: 503 };
    default:
      return { reason, message: `${subject} is off for ${quote(holder)}`, httpStatus: 403 };
  }
}

/** The first enforced failure denies, and the first that a mode let pass before it is reported. Ties keep their order. */
export function combine(failures: Failure[]): Verdict {
  const step = ({ denial }: Failure) => QUOTA_REASONS.indexOf(denial.reason);
  failures.sort((a, b) => step(a) - step(b));
  const [first] = failures;
  return {
    denial: failures.find(({ mode }) => mode === 'enforce')?.denial,
    wouldDeny: first && first.mode !== 'enforce' ? first.denial : undefined,
  };
}
