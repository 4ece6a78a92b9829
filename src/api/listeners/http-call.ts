import type { HttpBindings } from '@hono/node-server';
import type { Context } from 'hono';
import type { Calls } from '../calls.js';
import { bearerToken } from '../token.js';
import { readBody } from './http-body.js';
import { refuse } from './http-guards.js';

const TOO_LARGE = { code: 'resource_exhausted', message: 'the request is larger than 1 MiB' } as const;

interface Format {
  read(body: Buffer): unknown;
  write(response: unknown): unknown;
}

/** Answers one HTTP request with one call of a method. */
export async function runCall(
  c: Context<{ Bindings: HttpBindings }>,
  calls: Calls,
  method: Parameters<Calls['run']>[0],
  format: Format,
): Promise<Response> {
  const body = await readBody(c.env.incoming);
  if (!body) return refuse(c, TOO_LARGE, 413);
  return new Promise((resolve) =>
    calls.run(method, {
      token: bearerToken(c.req.header('authorization')),
      carrier: c.env.incoming,
      read: () => format.read(body),
      answer: (response) => resolve(c.json(format.write(response))),
      fail: (error) => resolve(refuse(c, error)),
    }),
  );
}
