import { z } from 'zod';
import { priceSchema } from '../../../policy/schema.js';
import { limit, mapOf, whole } from '../../../policy/value-schemas.js';
import { ceilingsOf } from '../../../service/admin/ceilings.js';
import { listPlans } from '../../../service/admin/plan-view.js';
import * as plans from '../../../service/admin/plans.js';
import { id, longText, maybe, orAll, paging, read, shortText } from '../fields.js';
import * as to from './answers.js';
import type { AdminHandlers } from './handlers.js';
import { tenantShownBy } from './tenants.js';

const planFields = {
  id,
  owner: orAll(id),
  name: maybe(shortText),
  description: maybe(longText),
  limits: mapOf(limit),
  default: z.boolean(),
  price: priceSchema.optional(),
  order: whole(0, 1_000_000).optional(),
  active: z.boolean().optional(),
  trialDays: whole(0, 730).optional(),
};

export const planHandlers = {
  putPlan: (request, admin) => {
    const { default: isDefault, ...plan } = read(request, planFields);
    return plans.putPlan(admin, { ...plan, isDefault }).then(to.plan);
  },
  deletePlan: (request, admin) => plans.deletePlan(admin, read(request, { id, owner: orAll(id) })).then(to.nothing),
  listPlans: async (request, admin) => {
    const wanted = read(request, { ...paging, owner: maybe(id) });
    const page = await listPlans(admin, wanted);
    const ceilings = wanted.owner === undefined ? [] : await ceilingsOf(admin, wanted.owner);
    return { ...to.listed('plans', page, to.plan), ceilings: new Map(ceilings) };
  },
  setPlanLimit: (request, admin) =>
    plans.setPlanLimit(admin, read(request, { plan: id, feature: id, limit })).then(to.plan),
  resetPlanLimit: (request, admin) => plans.setPlanLimit(admin, read(request, { plan: id, feature: id })).then(to.plan),
  adoptPlanTemplates: (request, admin) => plans.adoptPlanTemplates(admin, read(request, { owner: id })),
  assignPlan: (request, admin) =>
    plans.assignPlan(admin, read(request, { tenant: id, plan: maybe(id) })).then(tenantShownBy(admin)),
} satisfies Partial<AdminHandlers>;
