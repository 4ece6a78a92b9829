import type { AccessRequest } from '../../access/request.js';
import { readDecide } from '../../api/handlers/decision-requests.js';
import { time } from '../../api/handlers/fields.js';
import { describeMethod } from '../../api/messages/descriptors.js';
import { readJson } from '../../api/messages/read-json.js';
import { instant } from '../../authoring/testing/test-file.js';
import { type DecideRequest, DecisionServiceDefinition } from '../../generated/tollgate/v1/decision.js';
import type { Policy } from '../../policy/model.js';
import { quote } from '../../policy/names.js';
import { holderFor } from '../../quota/call.js';
import { openLocalBackend, type PlannedCall } from '../local-session.js';
import { requirePolicy } from '../require-policy.js';
import { buildRequest } from '../testing/build-request.js';
import type { DecideFlags } from '../testing/flags.js';
import { formatDecision, type JsonDecision } from '../testing/format-decision.js';

export async function decide(folder: string, flags: DecideFlags, isFromVariable: (flag: string) => boolean) {
  const policy = requirePolicy(folder);
  const now = flags.at === undefined ? Date.now() : readTime(flags.at);
  const request = await buildRequest(flags, isFromVariable);
  const checked = check(request);
  if (checked.action === '') throw new Error('the request has no action; give --action, or a --request that has one');
  const setUp = flags.plan === undefined ? [] : subscriptionsTo(flags.plan, policy, checked);

  const backend = await openLocalBackend(policy, [...setUp, { method: 'decide', request }]);
  try {
    const session = await backend.start(() => now);
    for (const call of setUp) await session.call(call.method, call.request);
    const decision = (await session.call('decide', request)) as JsonDecision;
    await session.close();
    console.log(
      flags.format === 'json' ? JSON.stringify(decision, null, 2) : formatDecision(decision, request, policy),
    );
  } finally {
    await backend.close();
  }
}

function readTime(text: string): number {
  const { data, error } = instant
    .transform((valid) => new Date(valid))
    .pipe(time)
    .safeParse(text);
  if (error) throw new Error(`--at ${error.issues[0]?.message}`);
  return data;
}

/** As the API reads it, so that a bad request fails before the database has started. */
function check(request: unknown): AccessRequest {
  const { input } = describeMethod(DecisionServiceDefinition.fullName, 'Decide');
  return readDecide(readJson(input, request) as DecideRequest);
}

/** One for each holder whose plan the action looks at. */
function subscriptionsTo(plan: string, policy: Policy, request: AccessRequest): PlannedCall[] {
  if (!policy.plans.has(plan)) {
    throw new Error(`unknown plan ${quote(plan)}; the policy has ${[...policy.plans.keys()].join(', ') || 'none'}`);
  }
  const { uses = [], requiresSubscription } = policy.actions.get(request.action) ?? {};
  const kinds = new Set([...uses.map(({ feature }) => feature.holder), requiresSubscription]);
  return [...kinds].flatMap((kind) => {
    const holder = kind && holderFor(kind, request);
    return holder ? [{ method: 'create_subscription', request: { holder, plan } }] : [];
  });
}
