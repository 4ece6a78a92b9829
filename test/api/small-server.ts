import { onTestFinished } from 'vitest';
import { formatAddress } from '../../src/api/listeners/address.js';
import { bindMethods, type Handlers, type Method } from '../../src/api/method.js';
import { type ServerOptions, startServer } from '../../src/api/server.js';
import { AdminServiceDefinition } from '../../src/generated/tollgate/v1/admin.js';
import {
  type DecideRequest,
  DecideResponse,
  DecisionServiceDefinition,
} from '../../src/generated/tollgate/v1/decision.js';
import { ServiceError } from '../../src/service/errors.js';
import { connectGrpc, type Json } from '../support/grpc-client.js';

export const ANY_PORT = { host: '127.0.0.1', port: 0 };

export const decision = (fields: Partial<DecideResponse> = {}): DecideResponse => ({
  ...DecideResponse.decode(new Uint8Array()),
  ...fields,
});

/** Allows, and tells in `message` what it was given. */
const echo = ({ tenant, context, currentUsage }: DecideRequest) =>
  decision({ allowed: true, message: JSON.stringify({ tenant, context, usage: [...currentUsage] }) });

export function smallMethods(decide: Handlers<DecisionServiceDefinition>['decide'] = echo): Method[] {
  const { methods } = DecisionServiceDefinition;
  const decisions = bindMethods(
    { ...DecisionServiceDefinition, methods: { decide: methods.decide, decideBatch: methods.decideBatch } },
    {
      decide,
      decideBatch: ({ checks }) => ({
        decisions: checks.map((check) => (check instanceof ServiceError ? decision({ error: check }) : echo(check))),
      }),
    },
  );
  const admin = bindMethods(
    { ...AdminServiceDefinition, methods: { createGrant: AdminServiceDefinition.methods.createGrant } },
    { createGrant: ({ holder, limit, endsAt }, caller: string) => ({ id: caller, holder, limit, endsAt }) },
    async (token, method) => {
      if (token !== 'secret') throw new ServiceError('unauthenticated', 'who are you?');
      return `admin calling ${method}`;
    },
  );
  return [...decisions, ...admin];
}

/** Both real transports around small handlers, until the test ends. */
export async function startSmallServer(options: Partial<ServerOptions> = {}) {
  const logged: object[] = [];
  const observed: string[] = [];
  const server = await startServer({
    methods: smallMethods(),
    grpc: ANY_PORT,
    http: ANY_PORT,
    maxInFlight: 100,
    observer: {
      log: { error: (details) => logged.push(details) },
      metrics: {
        contentType: 'text/plain',
        render: async () => observed.join('\n'),
        observeRequest: (method, code) => observed.push(`${method} ${code}`),
      },
    },
    ...options,
  });
  const grpc = connectGrpc(formatAddress(server.grpc));
  const url = `http://${formatAddress(server.http)}`;
  onTestFinished(async () => {
    grpc.close();
    await server.close(0);
  });

  const post = (path: string, body: RequestInit['body'], headers: Record<string, string> = {}) =>
    fetch(url + path, {
      method: 'POST',
      body,
      duplex: 'half',
      headers: { 'content-type': 'application/json', ...headers },
    });

  /** Like `grpc.call`. */
  async function callHttp(name: string, json: unknown = {}, token?: string): Promise<Json> {
    const path = name === 'create_grant' ? `/v1/admin/${name}` : `/v1/${name}`;
    const response = await post(path, JSON.stringify(json), token ? { authorization: `Bearer ${token}` } : {});
    const body: Json = await response.json();
    if (!response.ok) throw body.error;
    return body;
  }

  return { server, grpc, http: { call: callHttp }, url, post, logged, observed };
}

/** A handler that answers only once it is released. */
export function heldHandler() {
  const waiting: (() => void)[] = [];
  return {
    waiting,
    methods: smallMethods(() => new Promise((resolve) => waiting.push(() => resolve(decision({ allowed: true }))))),
    release() {
      for (const answer of waiting.splice(0)) answer();
    },
  };
}
