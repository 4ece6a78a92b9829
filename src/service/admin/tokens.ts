import { randomBytes } from 'node:crypto';
import type { Token } from '../../store/postgres/rows.js';
import { TENANTS, TOKENS } from '../../store/postgres/tables.js';
import { invalid } from '../errors.js';
import { newId } from '../new-id.js';
import { type Admin, existing } from './admin.js';
import { hashToken } from './caller.js';
import { checkIdIsFree } from './checks.js';

export type CreateToken = Partial<Pick<Token, 'id' | 'name' | 'tenant' | 'expiresAt'>> & Pick<Token, 'scope'>;

export async function createToken(admin: Admin, request: CreateToken): Promise<Token & { secret: string }> {
  const { id = newId('tok'), scope, tenant, expiresAt = Infinity } = request;
  if ((scope === 'tenant') !== (tenant !== undefined))
    throw invalid('a token has a tenant if, and only if, its scope is tenant');
  const secret = `tollgate_${randomBytes(32).toString('base64url')}`;
  const token = await admin.change(async (change) => {
    if (expiresAt <= change.now) throw invalid('expires_at must be in the future');
    if (tenant !== undefined) await existing(change, TENANTS, { id: tenant });
    await checkIdIsFree(change, TOKENS, id);
    return change.put(TOKENS, { ...request, id, hash: hashToken(secret), createdAt: change.now });
  });
  return { ...token, secret };
}

export function revokeToken(admin: Admin, { id }: { id: string }): Promise<void> {
  return admin.change(async (change) => change.delete(TOKENS, await existing(change, TOKENS, { id })));
}
