import type { AnswerOf, MethodName, RequestOf } from './wire.js';

const TOKEN_KEY = 'tollgate.token';
const TIMEOUT_MS = 30_000;

export class ApiError extends Error {
  constructor(
    readonly code: string,
    message: string,
  ) {
    super(message);
  }
}

/** Tells of `changed` after a change went through, and of `refused` when the token no longer works. */
export const apiEvents = new EventTarget();

/** The token lasts as long as the tab. It is no cookie, so another site cannot make the browser send it. */
export const token = {
  get: () => sessionStorage.getItem(TOKEN_KEY) ?? undefined,
  set: (value: string) => sessionStorage.setItem(TOKEN_KEY, value),
  clear: () => sessionStorage.removeItem(TOKEN_KEY),
};

export async function call<Name extends MethodName>(method: Name, request: RequestOf<Name>): Promise<AnswerOf<Name>> {
  // Relative, so that the console also works behind a proxy's path prefix.
  const response = await fetch(`../v1/admin/${method}`, {
    method: 'POST',
    headers: { 'content-type': 'application/json', authorization: `Bearer ${token.get()}` },
    body: JSON.stringify(request),
    signal: AbortSignal.timeout(TIMEOUT_MS),
  }).catch(() => {
    throw new ApiError('unavailable', 'Tollgate did not answer');
  });
  const body = await response.json().catch(() => undefined);
  if (response.ok && body) return body;
  if (response.status === 401) apiEvents.dispatchEvent(new Event('refused'));
  throw new ApiError(
    body?.error?.code ?? 'unavailable',
    body?.error?.message ?? `the answer was HTTP ${response.status}`,
  );
}

/** A call after which everything on the page is read again. One that failed may have met a change made elsewhere. */
export function change<Name extends MethodName>(method: Name, request: RequestOf<Name>): Promise<AnswerOf<Name>> {
  return call(method, request).finally(() => apiEvents.dispatchEvent(new Event('changed')));
}
