import { once } from 'node:events';
import { connect, isIP, type Socket } from 'node:net';
import { connect as connectTls } from 'node:tls';
import type { Redis } from 'ioredis';
import { askNodes } from './ask-nodes.js';
import type { RedisClient } from './connect.js';
import { redisCauseOf, refusalOf } from './refusals.js';
import type { RedisUrl } from './url.js';

const START_MS = 3000;
const SNIFF_MS = 500;

/** Resolves to the cause if Redis is away, and rejects if it will never take this URL. */
export async function connectFirst(client: RedisClient, url: RedisUrl, prefix: string): Promise<string | undefined> {
  const clusterNodes = new Map<string, Redis>();
  const noteNode = (node: Redis) => clusterNodes.set(`${node.options.host} ${node.options.port}`, node);
  client.on('+node', noteNode);
  const { cause, ...outcome } = await attempt(client, url, prefix);
  client.off('+node', noteNode);
  if (!outcome.refusal && client.status === 'ready') return undefined;
  const refusal = outcome.refusal ?? (await askNodes(clusterNodes.values(), prefix));
  if (refusal) throw new Error(`cannot use Redis: ${refusal}`);

  const mismatches = await Promise.all(url.nodes.map(url.isTls ? speaksPlainText : speaksTls));
  if (!mismatches.every(Boolean)) return cause;
  const [fact, scheme] = url.isTls ? ['does not take TLS', 'redis'] : ['takes only TLS', 'rediss'];
  throw new Error(`cannot use Redis: it ${fact} on this port, so the URL must start with ${scheme}`);
}

function attempt(client: RedisClient, url: RedisUrl, prefix: string): Promise<{ cause: string; refusal?: string }> {
  return new Promise((resolve) => {
    let cause = 'no answer';
    const finish = (refusal?: string) => {
      clearTimeout(timer);
      client.off('error', note).off('sentinelError', noteSentinel);
      resolve({ cause, refusal });
    };
    const note = (error: unknown) => {
      cause = redisCauseOf(error);
      const refusal = refusalOf(cause, prefix);
      if (refusal) finish(refusal);
    };
    const strangers = new Set<string>();
    const noteSentinel = ({ message }: Error) => {
      if (message.includes('No such master')) strangers.add(message);
      if (strangers.size >= url.nodes.length)
        finish(`no Sentinel knows a master named "${url.name}"; SENTINEL MASTERS lists the names`);
    };
    const timer = setTimeout(finish, START_MS).unref();
    client.on('error', note).on('sentinelError', noteSentinel);
    client.connect().then(
      () => finish(),
      () => finish(),
    );
  });
}

type Node = RedisUrl['nodes'][number];

/** With the wrong scheme a server hangs up or stays silent, as in an outage. Neither trial sends a secret. */
function speaksTls({ host, port }: Node): Promise<boolean> {
  const socket = connectTls({ host, port, servername: isIP(host) ? undefined : host, rejectUnauthorized: false });
  return sniff(socket, 'secureConnect', () => true);
}

function speaksPlainText(node: Node): Promise<boolean> {
  const socket = connect(node);
  socket.write('PING\r\n');
  return sniff(socket, 'data', (reply) => /^(\+PONG|-NOAUTH|-NOPERM)/.test(String(reply)));
}

async function sniff(socket: Socket, event: string, judge: (value: unknown) => boolean): Promise<boolean> {
  const timer = setTimeout(() => socket.destroy(new Error('no answer')), SNIFF_MS);
  socket.on('error', () => {}).on('close', () => socket.emit('error', new Error('closed')));
  try {
    return judge((await once(socket, event))[0]);
  } catch (error) {
    // One that wants a client certificate ends the handshake with an alert.
    return /^ERR_SSL_.*ALERT/.test((error as NodeJS.ErrnoException).code ?? '');
  } finally {
    clearTimeout(timer);
    socket.destroy();
  }
}
