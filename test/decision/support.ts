import { withHelpers } from '../admin/support.js';
import { startTollgate, testClock } from '../support/tollgate.js';

const POLICY = `
version: 1
default_plan: free
actions:
  ask: {open_to: signed_in, uses: [ai]}
  create: {open_to: signed_in, uses: {ai: 2, boards: 1}}
  stream: {open_to: signed_in, uses: [bytes]}
  premium: {open_to: signed_in, requires_subscription: true}
  moderate: {uses: [ai]}
platform_roles:
  staff: {grants: ["*"], bypass: [quota]}
features:
  ai: {type: count, reset: monthly}
  boards: {type: count, http_status: 402}
  bytes: {type: count, default: unlimited}
plans:
  free: {limits: {ai: 10, boards: 2}}
`;

export const u1 = { principal: { id: 'u1' }, tenant: 'club' };
export const ask = { ...u1, action: 'ask' };

export async function start(policy = POLICY) {
  const clock = testClock();
  return { ...withHelpers(await startTollgate({ policy, clock })), clock };
}
