import { holderKind, tenantHolder } from '../../policy/holder.js';
import { isFairUse } from '../../policy/limit.js';
import type { Grant } from '../../quota/facts.js';
import type { MemberBudget, Override } from '../../store/postgres/rows.js';
import { GRANTS, MEMBER_BUDGETS, OVERRIDES } from '../../store/postgres/tables.js';
import { featureNamed } from '../decision/call.js';
import { invalid } from '../errors.js';
import type { Rulebook } from '../lookup/rulebook.js';
import { newId } from '../new-id.js';
import { type Admin, existing } from './admin.js';
import { checkCounted, checkHolder, checkIdIsFree, checkLimit, planNamed } from './checks.js';

export function setOverride(admin: Admin, override: Override): Promise<Override> {
  return admin.change((change, { policy }) => {
    const feature = featureNamed(policy, override.feature);
    checkHolder(feature, override.holder);
    checkLimit(feature, override.limit);
    return change.put(OVERRIDES, override);
  });
}

export function deleteOverride(admin: Admin, key: Pick<Override, 'holder' | 'feature'>): Promise<void> {
  return admin.change(async (change) => change.delete(OVERRIDES, await existing(change, OVERRIDES, key)));
}

export type CreateGrant = Partial<Omit<Grant, 'revokedAt'>> & Pick<Grant, 'holder'>;

export function createGrant(admin: Admin, request: CreateGrant): Promise<Grant> {
  return admin.change(async (change, book) => {
    const { id = newId('grant'), startsAt = change.now, endsAt = Infinity } = request;
    checkGift(book, request);
    if (endsAt <= startsAt) throw invalid('ends_at must be after starts_at, which is now when it is left out');
    await checkIdIsFree(change, GRANTS, id);
    return change.put(GRANTS, { ...request, id, startsAt });
  });
}

function checkGift(book: Rulebook, { holder, plan, feature: name, limit }: CreateGrant): void {
  if (plan !== undefined && name === undefined && limit === undefined) planNamed(book, plan);
  else if (plan === undefined && name !== undefined && limit !== undefined) {
    const feature = featureNamed(book.policy, name);
    if (!feature.personalGrants || holderKind(holder) !== 'principal') checkHolder(feature, holder);
    checkLimit(feature, limit);
  } else throw invalid('a grant has either a plan, or a feature and a limit');
}

export function revokeGrant(admin: Admin, { id }: { id: string }): Promise<Grant> {
  return admin.change(async (change) =>
    change.put(GRANTS, { revokedAt: change.now, ...(await existing(change, GRANTS, { id })) }),
  );
}

export function setMemberBudget(admin: Admin, budget: MemberBudget): Promise<MemberBudget> {
  return admin.change(async (change, { policy }) => {
    await admin.reach(tenantHolder(budget.tenant), change);
    const feature = featureNamed(policy, budget.feature);
    checkCounted(feature);
    checkHolder(feature, tenantHolder(budget.tenant));
    checkLimit(feature, budget.limit);
    if (isFairUse(budget.limit)) throw invalid('a budget is a number or "unlimited", since fair use caps nothing');
    return change.put(MEMBER_BUDGETS, budget);
  });
}

export function deleteMemberBudget(admin: Admin, key: Omit<MemberBudget, 'limit'>): Promise<void> {
  return admin.change(async (change) => {
    await admin.reach(tenantHolder(key.tenant), change);
    await change.delete(MEMBER_BUDGETS, await existing(change, MEMBER_BUDGETS, key));
  });
}
