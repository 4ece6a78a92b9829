import type { ClaimPaths } from '../api/envoy/claims.js';
import type { JwtSettings } from '../api/envoy/verify-token.js';
import type { ServeFlags } from './serve-flags.js';

const MIN_SECRET_BYTES = 32;
const CLAIM_MAPPING = /^(id|tenant|roles|platform_roles|account_state)=(.+)$/;
/** Platform roles have none: they reach across tenants, so no claim gives them just by its name. */
const DEFAULT_CLAIMS: ClaimPaths = { id: 'sub', tenant: 'tenant', roles: 'roles', account_state: 'account_state' };

type EnvoyFlags = Pick<ServeFlags, 'envoy' | 'jwtJwks' | 'jwtIssuer' | 'jwtAudience' | 'jwtClaim'>;

export function envoySettings(flags: EnvoyFlags, secret: string | undefined): JwtSettings | undefined {
  const { jwtJwks: jwks, jwtIssuer: issuer, jwtAudience: audiences, jwtClaim: mappings } = flags;
  if (!flags.envoy) {
    if ([jwks, issuer, audiences, mappings, secret].every((setting) => setting === undefined)) return undefined;
    throw new Error('the --jwt flags and TOLLGATE_JWT_SECRET need --envoy');
  }
  // A secret that was made from a file often ends in a newline.
  const keys = keysOf(jwks, secret?.trim());
  if (!issuer) throw new Error('--envoy needs --jwt-issuer: the "iss" that tokens must have');
  if (!audiences?.length || audiences.includes(''))
    throw new Error('--envoy needs --jwt-audience: the "aud" that tokens must have');
  return { keys, issuer, audiences, claims: claimsOf(mappings ?? []) };
}

function keysOf(jwks: string | undefined, secret: string | undefined): JwtSettings['keys'] {
  if (jwks && secret === undefined) return { jwks: /^\w+:\/\//.test(jwks) ? urlOf(jwks) : jwks };
  if (jwks || secret === undefined)
    throw new Error('--envoy needs exactly one of --jwt-jwks and TOLLGATE_JWT_SECRET, to verify tokens with');
  if (Buffer.byteLength(secret) < MIN_SECRET_BYTES)
    throw new Error(`TOLLGATE_JWT_SECRET must have at least ${MIN_SECRET_BYTES} bytes`);
  if (secret.startsWith('-----BEGIN'))
    throw new Error('TOLLGATE_JWT_SECRET is a shared secret and not a PEM key; public keys go in --jwt-jwks');
  return { secret };
}

function urlOf(text: string): URL {
  if (!/^https?:/i.test(text) || !URL.canParse(text))
    throw new Error('--jwt-jwks must be an http or https URL, or the path of a file');
  const url = new URL(text);
  if (url.username || url.password) throw new Error('--jwt-jwks takes no user or password');
  return url;
}

function claimsOf(mappings: readonly string[]): ClaimPaths {
  const paths: Record<string, string> = {};
  for (const mapping of mappings) {
    const [, field, path] = CLAIM_MAPPING.exec(mapping) ?? [];
    if (!field || !path) {
      throw new Error(
        `--jwt-claim ${mapping} must be FIELD=PATH, where FIELD is id, tenant, roles, platform_roles or account_state`,
      );
    }
    if (field in paths) throw new Error(`--jwt-claim maps ${field} twice`);
    paths[field] = path;
  }
  return { ...DEFAULT_CLAIMS, ...paths };
}
