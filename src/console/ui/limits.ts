import type { Feature, Limit } from '../data/wire.js';
import { formatNumber } from './format.js';

type Typed = Pick<Feature, 'type'>;

export const LIMIT_HINT = 'A number, "unlimited", or a number followed by "fair use"';

export function formatLimit(limit: Limit, feature?: Typed): string {
  if (feature?.type === 'boolean') return limit ? 'On' : 'Off';
  if (typeof limit === 'object') return `${formatNumber(limit.limit)} fair use`;
  if (typeof limit === 'number') return formatNumber(limit);
  if (limit === 'unlimited') return 'Unlimited';
  return limit ? 'On' : 'Off';
}

/** As `parseLimit` reads it. */
export const limitAsText = (limit: Limit, feature: Typed) =>
  formatLimit(limit, feature).replaceAll(',', '').toLowerCase();

/** Takes no separators, since `1.000` and `1,000` mean different numbers to different people. */
export function parseLimit(typed: string, feature: Typed): Limit {
  const text = typed.trim().toLowerCase();
  if (feature.type === 'boolean') {
    if (text === 'on' || text === 'off') return text === 'on';
    throw new Error('Write "on" or "off"');
  }
  if (text === 'unlimited' || text === '∞') return 'unlimited';
  if (text === 'off') return 0;
  const [, digits, fairUse] = /^(\d+)( +fair use)?$/.exec(text) ?? [];
  const limit = Number(digits);
  if (!Number.isSafeInteger(limit))
    throw new Error('Write a whole number without separators, "unlimited", or "1000 fair use"');
  return fairUse ? { limit, fair_use: true } : limit;
}
