// What the Express app and the Fastify app have in common.
import { Tollgate } from 'tollgate-pdp/client';

export const tollgate = new Tollgate({
  address: process.env.TOLLGATE_GRPC,
  token: process.env.TOLLGATE_DECISION_TOKEN,
  timeoutMs: Number(process.env.TIMEOUT_MS ?? 2000),
});

export const listenOn = { host: '127.0.0.1', port: Number(process.env.PORT ?? 3000) };

// A real app takes the user from its session. Anyone can send a header.
const ROLES = new Map([['u1', ['editor']]]);
const principalOf = ({ headers }) => ({ id: headers['x-user'], roles: ROLES.get(headers['x-user']) });

export const maySummarise = (request) => ({
  principal: principalOf(request),
  tenant: 'demo',
  action: 'notes.summarise',
});

export const entitlementsOf = (request) =>
  tollgate.getEntitlements({ principal: principalOf(request), tenant: 'demo' });

/** The first sentence, if there is a text. */
export const summarise = (text) => (typeof text === 'string' ? text.split(/(?<=\.)\s/)[0] : undefined);
