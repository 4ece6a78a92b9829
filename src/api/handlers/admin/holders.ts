import { z } from 'zod';
import { HOLDER_KINDS } from '../../../policy/holder.js';
import { text } from '../../../policy/value-schemas.js';
import { deleteHolder } from '../../../service/admin/delete-holder.js';
import { getHolder, listHolders } from '../../../service/admin/holders.js';
import { listHoldersNearLimit } from '../../../service/admin/near-limit.js';
import { holder, id, maybe, paging, read } from '../fields.js';
import * as to from './answers.js';
import type { AdminHandlers } from './handlers.js';

/** The longest id, after its kind. */
const query = text.max(256 + 'principal:'.length);

export const holderHandlers = {
  getHolder: (request, admin) => getHolder(admin, read(request, { holder })),
  listHolders: async (request, admin) => {
    const fields = { ...paging, query: maybe(query), kind: maybe(z.enum(HOLDER_KINDS)) };
    return to.listed('holders', await listHolders(admin, read(request, fields)), (row) => row);
  },
  listHoldersNearLimit: async (request, admin) => {
    const page = await listHoldersNearLimit(admin, read(request, { ...paging, feature: maybe(id) }));
    return to.listed('holders', page, (row) => row);
  },
  deleteHolder: (request, admin) => deleteHolder(admin, read(request, { holder })).then(to.nothing),
} satisfies Partial<AdminHandlers>;
