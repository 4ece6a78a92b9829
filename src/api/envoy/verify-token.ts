import { errors, type JWTPayload, type JWTVerifyOptions, jwtVerify } from 'jose';
import type { Services } from '../../service/services.js';
import type { ClaimPaths } from './claims.js';
import { KeySet, type Keys } from './key-set.js';
import { Refusal } from './refusal.js';

const CLOCK_TOLERANCE_SECONDS = 5;
// The two lists share nothing, so a public key can never serve as a secret.
const SECRET_ALGORITHMS = ['HS256', 'HS384', 'HS512'];
const PUBLIC_ALGORITHMS = [
  ...['RS', 'PS', 'ES'].flatMap((family) => [256, 384, 512].map((bits) => family + bits)),
  'EdDSA',
  'Ed25519',
];

export interface JwtSettings {
  readonly keys: { readonly jwks: URL | string } | { readonly secret: string };
  readonly issuer: string;
  readonly audiences: readonly string[];
  readonly claims: ClaimPaths;
}

/** Gives a token's claims, or throws a Refusal. */
export type VerifyToken = (token: string) => Promise<JWTPayload>;

export async function tokenVerifier(
  { keys, issuer, audiences }: JwtSettings,
  services: Services,
): Promise<VerifyToken> {
  const options = (algorithms: string[]): JWTVerifyOptions => ({
    algorithms,
    issuer,
    audience: [...audiences],
    requiredClaims: ['exp'],
    clockTolerance: CLOCK_TOLERANCE_SECONDS,
    currentDate: new Date(services.clock()),
  });
  if ('secret' in keys) {
    const secret = Buffer.from(keys.secret);
    return (token) => jwtVerify(token, secret, options(SECRET_ALGORITHMS)).then(({ payload }) => payload, refuse);
  }
  const keySet = await KeySet.open(keys.jwks, services);
  return (token) => verifyAcrossRotation(token, keySet, options(PUBLIC_ALGORITHMS)).catch(refuse);
}

async function verifyAcrossRotation(token: string, keySet: KeySet, options: JWTVerifyOptions): Promise<JWTPayload> {
  try {
    return await verify(token, () => keySet.current(), options);
  } catch (error) {
    if (error instanceof errors.JWKSNoMatchingKey) return verify(token, () => keySet.latest(), options);
    if (!(error instanceof errors.JWSSignatureVerificationFailed)) throw error;
    // The issuer may have replaced a key without giving it a new id.
    return verify(token, () => keySet.latest().catch(() => Promise.reject(error)), options);
  }
}

/** The keys are asked for only once the token is well-formed and its algorithm is allowed. */
async function verify(token: string, keys: () => Promise<Keys>, options: JWTVerifyOptions): Promise<JWTPayload> {
  try {
    return (await jwtVerify(token, async (header) => (await keys())(header), options)).payload;
  } catch (error) {
    if (!(error instanceof errors.JWKSMultipleMatchingKeys)) throw error;
    for await (const key of error) {
      try {
        return (await jwtVerify(token, key, options)).payload;
      } catch (failure) {
        if (!(failure instanceof errors.JWSSignatureVerificationFailed)) throw failure;
      }
    }
    throw new errors.JWSSignatureVerificationFailed();
  }
}

/** jose's errors carry parts of the token, so none of them goes further. */
function refuse(error: unknown): never {
  if (error instanceof Refusal) throw error;
  throw new Refusal('invalid_token', faultOf(error));
}

function faultOf(error: unknown): string {
  if (error instanceof errors.JWTExpired) return 'the token has expired';
  if (!(error instanceof errors.JWTClaimValidationFailed)) return 'the token is not a JWT with a trusted signature';
  return `the token's claim "${error.claim}" is ${error.reason === 'missing' ? 'missing' : 'not accepted'}`;
}
