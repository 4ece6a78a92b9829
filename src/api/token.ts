import { createHash, timingSafeEqual } from 'node:crypto';
import { ServiceError } from '../service/errors.js';
import type { Method } from './method.js';

// Digests have one length, so the comparison does not give the token's away.
const digest = (text: string) => createHash('sha256').update(text).digest();

export function bearerToken(authorization: string | undefined): string | undefined {
  return authorization?.match(/^Bearer +(\S+)$/i)?.[1];
}

/** Puts the methods that have no authentication of their own behind one token. */
export function requireToken<Row extends Pick<Method, 'needsToken' | 'call'>>(
  methods: readonly Row[],
  token: string,
): Row[] {
  const expected = digest(token);
  const guarded = (method: Row): Row => ({
    ...method,
    needsToken: true,
    call(readRequest: () => unknown, given?: string) {
      if (given !== undefined && timingSafeEqual(digest(given), expected)) return method.call(readRequest);
      throw new ServiceError('unauthenticated', 'this call needs the decision token, as "Authorization: Bearer TOKEN"');
    },
  });
  return methods.map((method) => (method.needsToken ? method : guarded(method)));
}
