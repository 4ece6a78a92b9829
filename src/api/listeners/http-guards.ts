import type { Context, Handler, MiddlewareHandler } from 'hono';
import type { ContentfulStatusCode } from 'hono/utils/http-status';
import { type CallError, HTTP_STATUS } from '../errors.js';
import { isLoopbackHost } from './address.js';

export function refuse(c: Context, error: CallError, status: ContentfulStatusCode = HTTP_STATUS[error.code]): Response {
  if (error.code === 'unauthenticated') c.header('www-authenticate', 'Bearer');
  return c.json({ error }, status);
}

export const notFound = (c: Context) => refuse(c, { code: 'not_found', message: 'nothing is served at this path' });

export function onlyAllow(verb: 'GET' | 'POST'): Handler {
  return (c) => {
    c.header('allow', verb);
    return refuse(c, { code: 'unimplemented', message: `this path takes ${verb}` }, 405);
  };
}

/** A page can point its own name at 127.0.0.1 and so become same-origin, but that name is still its Host. */
export const requireLoopbackHost: MiddlewareHandler = async (c, next) => {
  const host = new URL(c.req.url).hostname.replace(/^\[|\]$/g, '');
  if (isLoopbackHost(host)) return next();
  return refuse(c, { code: 'permission_denied', message: 'the Host header must be localhost or a loopback address' });
};

/** Browsers name the page that a request comes from. Other clients send no Origin. */
export const requireOwnOrigin: MiddlewareHandler = async (c, next) => {
  const origin = c.req.header('origin');
  // Not the scheme, which differs behind a proxy that ends TLS.
  if (origin === undefined || origin.replace(/^https?:\/\//, '') === c.req.header('host')) return next();
  return refuse(c, { code: 'permission_denied', message: 'requests from another origin are refused' });
};

/** A page can post a form or plain text anywhere, but JSON only after a preflight, which is never granted. */
export const requireJson =
  (status: 400 | 415 = 415): MiddlewareHandler =>
  async (c, next) => {
    if (/^application\/json\s*(;|$)/i.test(c.req.header('content-type') ?? '')) return next();
    return refuse(c, { code: 'invalid_argument', message: 'the Content-Type must be application/json' }, status);
  };
