import type { Asker } from '../../access/request.js';
import type { Attributes } from '../../policy/conditions/values.js';
import { quote } from '../../policy/names.js';
import { idFault } from '../../policy/value-schemas.js';
import { Refusal } from './refusal.js';

/** Field of the principal → the path of its claim. */
export interface ClaimPaths {
  readonly id: string;
  readonly tenant: string;
  readonly roles: string;
  readonly account_state: string;
  readonly platform_roles?: string;
}

const MAX_ROLES = 1000;
/** OAuth's lists with spaces between the items. Any other text is one role, or "Team admin" would hold `admin`. */
const SCOPES = ['scope', 'scp'];

/** A claim of the wrong type refuses the token: to overlook it could slip a principal past a deny rule. */
export function askerOf(claims: Attributes, paths: ClaimPaths): Asker {
  const id = readId(claims, paths.id);
  if (id === undefined) throw unusable(paths.id, 'is missing');
  return {
    principal: {
      id,
      accountState: readId(claims, paths.account_state),
      roles: readRoles(claims, paths.roles),
      platformRoles: paths.platform_roles === undefined ? [] : readRoles(claims, paths.platform_roles),
      attrs: claims,
    },
    tenant: readId(claims, paths.tenant),
  };
}

function readId(claims: Attributes, path: string): string | undefined {
  const value = claimAt(claims, path) ?? '';
  return value === '' ? undefined : toName(value, path);
}

function readRoles(claims: Attributes, path: string): string[] {
  const value = claimAt(claims, path) ?? [];
  const roles = typeof value === 'string' && SCOPES.includes(path) ? value.split(' ') : [value].flat();
  if (roles.length > MAX_ROLES) throw unusable(path, `must have at most ${MAX_ROLES} items`);
  return roles.filter((role) => role !== '').map((role) => toName(role, path));
}

function toName(value: unknown, path: string): string {
  if (typeof value !== 'string' && !Number.isSafeInteger(value)) throw unusable(path, 'has the wrong type');
  const fault = idFault(String(value));
  if (fault) throw unusable(path, fault);
  return String(value);
}

/** A dot leads into an object, unless it is part of a name such as `https://example.com/roles`. Long names win. */
function claimAt(value: unknown, path: string): unknown {
  if (typeof value !== 'object' || value === null) return undefined;
  for (let end = path.length; end > 0; end = path.lastIndexOf('.', end - 1)) {
    const name = path.slice(0, end);
    if (!Object.hasOwn(value, name)) continue;
    const inner = (value as Attributes)[name];
    return end === path.length ? inner : claimAt(inner, path.slice(end + 1));
  }
  return undefined;
}

const unusable = (path: string, fault: string) =>
  new Refusal('invalid_token', `the token's claim ${quote(path)} ${fault}`);
