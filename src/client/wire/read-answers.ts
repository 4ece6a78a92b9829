// Decoded messages belong to one call, so they are made plain in place and not copied.
import type * as wire from '../../generated/tollgate/v1/decision.js';
import type {
  Consumption,
  Decision,
  Entitlements,
  FeatureUsage,
  Filter,
  Refunded,
  Released,
  SqlCondition,
} from '../answers.js';
import { TollgateError } from '../errors.js';
import type { SqlOptions } from '../requests.js';

export const readDecision = (answer: wire.ExchangeAnswer) => plain<Decision>(present(answer.decide));
export const readConsumption = (answer: wire.ExchangeAnswer) => plain<Consumption>(present(answer.consume));
export const readReleased = (answer: wire.ExchangeAnswer) => plain<Released>(present(answer.release));
export const readRefunded = (answer: wire.ExchangeAnswer) => plain<Refunded>(present(answer.refund));

export const readDecisions = (answer: wire.ExchangeAnswer) =>
  present(answer.decideBatch).decisions.map(plain<Decision>);

export function readEntitlements(answer: wire.ExchangeAnswer): Entitlements {
  const response = present(answer.getEntitlements);
  return { ...plain<Entitlements>(response), capabilities: Object.fromEntries(response.capabilities) };
}

export function readFilter(answer: wire.ExchangeAnswer, asked?: SqlOptions | null): Filter & { sql?: SqlCondition } {
  const { sql, ...response } = present(answer.filter);
  const filter = response as Filter;
  if (!asked) return filter;
  return { ...filter, sql: { ...present(sql), dialect: asked.dialect, firstParam: asked.firstParam ?? 1 } };
}

function present<Response>(response: Response | undefined): Response {
  if (!response) throw new TollgateError('internal', 'the answer does not fit the call');
  return response;
}

function plain<Answer extends Pick<Decision, 'featureUsage'>>(response: {
  featureUsage: Map<string, wire.FeatureUsage>;
}): Answer {
  const { featureUsage } = response;
  const answer = response as unknown as Answer;
  for (const decoded of featureUsage.values()) {
    (decoded as unknown as FeatureUsage).resetAt = decoded.resetAt && timeText(decoded.resetAt);
  }
  answer.featureUsage =
    featureUsage.size === 0 ? {} : (Object.fromEntries(featureUsage) as unknown as Answer['featureUsage']);
  return answer;
}

let latest = { time: Number.NaN, text: '' };

/** Most answers share their period's end, which is dear to format. */
function timeText(date: Date): string {
  if (date.getTime() !== latest.time) latest = { time: date.getTime(), text: date.toISOString() };
  return latest.text;
}
