import { z } from 'zod';
import { HOLDER_KINDS } from './holder.js';
import { BYPASSES, RESETS } from './model.js';
import { decimal, id, limit, mapOf, mode, text, timeZone, whole } from './value-schemas.js';

const labels = { name: text.optional(), description: text.optional() };
/** YAML reads the conditions `true` and `false` as booleans. */
const condition = z.preprocess((value) => (typeof value === 'boolean' ? String(value) : value), text);
const names = z.array(id).default([]);

/** `name:` with nothing after it declares an entry that has only defaults. */
const entry = <Shape extends z.ZodRawShape>(shape: Shape) =>
  z.preprocess((value) => value ?? {}, z.strictObject(shape));

const action = entry({
  ...labels,
  min_account_state: id.optional(),
  uses: z
    .union([z.array(id), mapOf(whole())], 'must be a list of features, or a mapping of features to whole numbers')
    .optional(),
  open_to: z.enum(['signed_in', 'everyone']).optional(),
  requires_subscription: z.literal([true, false, 'tenant', 'principal']).optional(),
});

const role = entry({ ...labels, grants: names, inherits: names, when: condition.optional() });

const platformRole = entry({
  ...labels,
  grants: names,
  inherits: names,
  bypass: z.array(z.enum(BYPASSES)).default([]),
});

export const ruleSchema = z.strictObject({
  name: id,
  description: text.optional(),
  actions: z.array(id).min(1),
  allow_if: condition.optional(),
  deny_if: condition.optional(),
  message: text.optional(),
  cross_tenant: z.boolean().optional(),
  mode: z.enum(['log', 'enforce']).optional(),
});

const feature = z.strictObject({
  ...labels,
  type: z.enum(['boolean', 'count', 'balance']),
  holder: z.enum(HOLDER_KINDS).default('tenant'),
  default: limit.optional(),
  reset: z.enum(RESETS).default('never'),
  anchor: z.enum(['calendar', 'subscription']).default('calendar'),
  carry_over: whole(1, 10_000).optional(),
  pooled: z.boolean().default(false),
  personal_grants: z.boolean().default(false),
  warn_at: decimal(0, 1).default(0.8),
  http_status: whole(400, 599).default(429),
  on_outage: z.enum(['best_effort', 'deny', 'allow']).default('best_effort'),
  category: text.optional(),
});

export const priceSchema = z.strictObject({
  monthly: whole().optional(),
  yearly: whole().optional(),
  currency: z
    .string()
    .regex(/^[A-Za-z]{3}$/, 'must be a three-letter currency code, such as EUR')
    .optional(),
});

const plan = entry({
  ...labels,
  limits: mapOf(limit).optional(),
  price: priceSchema.optional(),
  stripe_prices: z.strictObject({ monthly: id.optional(), yearly: id.optional() }).optional(),
  trial_days: whole(0, 730).optional(),
  active: z.boolean().default(true),
  order: whole(0, 1_000_000).optional(),
});

/** Mappings whose entries may be spread over files. A dot stands for nesting. */
export const SECTIONS = {
  actions: action,
  roles: role,
  platform_roles: platformRole,
  data: z.unknown(),
  features: feature,
  plans: plan,
  plan_templates: plan,
  routes: id,
  'rollout.features': mode,
  'rollout.holders': mode,
};

/** Values that one file sets for the whole policy. */
export const SETTINGS = {
  account_states: z.array(id).min(1),
  default_plan: id,
  time_zone: timeZone,
  'rollout.mode': mode,
  'billing.grace_days': whole(0, 3650),
};

export type RuleSpec = z.output<typeof ruleSchema>;
export type SectionSpecs = { [Key in keyof typeof SECTIONS]: z.output<(typeof SECTIONS)[Key]> } & { rules: RuleSpec };
export type SettingSpecs = { [Key in keyof typeof SETTINGS]: z.output<(typeof SETTINGS)[Key]> };
