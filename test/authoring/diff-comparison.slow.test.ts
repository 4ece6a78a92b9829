// The same traffic really runs under OLD and under NEW. Wherever a replay of OLD's log claims to know, it must be right.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Doubt, isSameAnswer } from '../../src/authoring/diff/outcome.js';
import { Replay } from '../../src/authoring/diff/replay.js';
import { policyOf } from '../policy/support.js';
import type { Json } from '../support/grpc-client.js';
import { logOf, type Traffic } from './diff-support.js';

/** `DIFF_SEED=7 npm run test:slow diff-comparison` tries other traffic. */
const SEED = Number(process.env.DIFF_SEED ?? 1);
const HOUR = 3_600_000;

const written = (): Json => ({
  default_plan: 'free',
  rollout: { mode: 'log' },
  billing: { grace_days: 30 },
  data: { blocked: ['ip1'] },
  actions: {
    ask: { uses: ['calls'] },
    draw: { uses: { credits: 1, calls: 2 } },
    invite: { uses: ['seats'] },
    export: { uses: ['export'] },
    note: { open_to: 'everyone', uses: ['notes'] },
    premium: { requires_subscription: true },
    read: {},
  },
  roles: {
    member: { grants: ['ask', 'draw', 'read', 'premium', 'export'] },
    admin: { inherits: ['member'], grants: ['invite'] },
    owner: { when: 'resource.attrs.owner == principal.id', grants: ['invite'] },
  },
  platform_roles: { staff: { grants: ['*'], bypass: ['quota'] } },
  rules: [
    { name: 'blocked', actions: ['ask', 'read'], deny_if: 'context.ip in data.blocked' },
    { name: 'risky', actions: ['read', 'draw'], deny_if: 'context.risk > 2', mode: 'log' },
  ],
  features: {
    calls: { type: 'count', reset: 'weekly', pooled: true },
    credits: { type: 'balance', reset: 'daily', carry_over: 3, default: 3 },
    seats: { type: 'count', default: 4, personal_grants: true },
    export: { type: 'boolean' },
    notes: { type: 'count', holder: 'principal', reset: 'monthly', anchor: 'subscription', default: 6 },
  },
  plans: { free: { limits: { calls: 10 } }, pro: { limits: { calls: 40, seats: 9, credits: 5, export: true } } },
});

const CHANGES: Record<string, (policy: Json) => void> = {
  'limits, the default plan and the grace period': (policy) => {
    policy.plans.free.limits = { calls: 4, export: true };
    policy.plans.pro.limits = { calls: 20, seats: 'unlimited', credits: 2 };
    policy.plans.basic = { limits: { calls: 15, notes: 2 } };
    policy.default_plan = 'basic';
    policy.billing.grace_days = 2;
  },
  'costs and allowances': (policy) => {
    policy.actions.ask.uses = { calls: 3 };
    policy.actions.draw.uses.calls = 1;
    policy.actions.invite.uses = { seats: 2 };
    policy.actions.note.uses = { notes: 2 };
    policy.features.credits.default = 4;
  },
  'periods, newly used features and modes': (policy) => {
    policy.features.notes.reset = 'daily';
    policy.actions.read = { uses: ['export'], requires_subscription: true };
    policy.actions.export.uses = ['export', 'seats'];
    policy.rollout = { mode: 'log', features: { export: 'enforce' }, holders: { 'tenant:solo': 'off' } };
  },
  'roles, rules and data': (policy) => {
    policy.data.blocked = ['ip2'];
    policy.roles.member.grants = ['ask', 'draw', 'read', 'invite'];
    policy.rules[1].mode = 'enforce';
    policy.rules.push({ name: 'own', actions: ['export'], allow_if: '"owner" in principal.roles' });
    policy.platform_roles.staff.bypass = [];
  },
};

const among = fc.constantFrom;
const steps = fc.sample(
  fc.record({
    action: among(...Object.keys(written().actions)),
    tenant: among('league', 'north', 'south', 'solo', 'late', 'gifted', 'plain', undefined),
    id: among('u1', 'u2', 'u3', 'u1', 'u2', 'u3', undefined),
    roles: among(['member'], ['admin'], ['admin'], []),
    platform_roles: among([], [], [], [], [], ['staff']),
    owner: among('u1', 'u2', undefined),
    context: fc.record({ ip: among('ip1', 'ip2', 'ip3', 'ip4'), risk: among(1, 1, 3, undefined) }),
    amount: among(1, 1, 2, 4),
    after: among('consume', 'consume', 'consume', 'consume', 'consume', 'consume', 'refund', 'nothing'),
  }),
  { seed: SEED, numRuns: 300 },
);

const traffic: Traffic = async (call, clock) => {
  await call('put_tenant', { id: 'league' });
  await call('put_tenant', { id: 'north', parent: 'league', time_zone: 'Asia/Kolkata' });
  await call('put_tenant', { id: 'south', parent: 'league' });
  for (const holder of ['tenant:league', 'tenant:late', 'principal:u2'])
    await call('create_subscription', { id: holder.replace(':', '-'), holder, plan: 'pro', status: 'active' });
  await call('transition_subscription', { id: 'tenant-late', from: 'active', to: 'past_due' });
  await call('put_plan', { id: 'small', owner: 'league', limits: { calls: 8 } });
  await call('assign_plan', { tenant: 'north', plan: 'small' });
  await call('set_override', { holder: 'tenant:solo', feature: 'calls', limit: 6 });
  await call('create_grant', { holder: 'tenant:gifted', plan: 'pro', ends_at: '2026-01-05T00:00:00Z' });
  await call('create_grant', { holder: 'principal:u1', feature: 'seats', limit: 12 });
  await call('set_member_budget', { tenant: 'south', feature: 'calls', limit: 3 });
  await call('set_plan_limit', { plan: 'pro', feature: 'seats', limit: 7 });
  await call('set_rollout', { holder: 'tenant:plain', feature: 'calls', mode: 'enforce' });

  for (const [i, { action, tenant, id, roles, platform_roles, owner, context, amount, after }] of steps.entries()) {
    clock.advance(HOUR / 2);
    if (i === 250) await call('set_enforcement', { enabled: false });
    const request = { action, tenant, principal: { id, roles, platform_roles }, amount };
    await call('decide', { ...request, context, resource: { attrs: { owner } } });
    if (after !== 'nothing' && tenant && id) await call(after, request);
  }
};

const old = policyOf(written());
const MASKS = [[], ['principal.id', 'context.ip', 'resource.attrs'], ['principal.roles']];
let logs: Promise<Json[][]> | undefined;

test.each(Object.entries(CHANGES))('a replay foresees a change of %s', async (_, change) => {
  const changed = written();
  change(changed);
  const next = policyOf(changed);
  logs ??= Promise.all(MASKS.map(async (mask) => (await logOf(old, traffic, { decisionLogMask: mask })).lines));
  const [byMask, { lines: real }] = await Promise.all([logs, logOf(next, traffic)]);

  for (const [m, lines] of byMask.entries()) {
    expect(lines).toHaveLength(real.length);
    const replay = new Replay({ old, next });
    let [known, changes] = [0, 0];
    for (const [i, line] of lines.entries()) {
      const found = replay.take(line);
      if (found instanceof Doubt) expect(found.cause).not.toBe('replay_disagrees');
      if (!found || found instanceof Doubt) continue;
      expect(isSameAnswer(found.next, real[i]), JSON.stringify({ found, line, real: real[i] })).toBe(true);
      known++;
      if (!isSameAnswer(found.old, found.next)) changes++;
    }
    // A replay that doubts everything would be right too.
    expect(known).toBeGreaterThan(m === 0 ? steps.length / 2 : steps.length / 10);
    if (m === 0) expect(changes).toBeGreaterThan(3);
  }
});
