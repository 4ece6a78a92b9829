import { isIP, type Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';

/** A request does nothing while its statement still waits in a pooler's queue, so it is repeated. */
const ATTEMPTS = 3;
const PAUSE_MS = 250;
const REQUEST_MS = 1000;

/** The driver's own `cancel` knows no TLS, and its types leave these parts out. */
type Backend = pg.PoolClient & { processID: number; secretKey: number; sslNegotiation: string };
type Wire = pg.Connection & {
  connect(portOrPath: number | string, host?: string): void;
  requestSsl(): void;
  cancel(processID: number, secretKey: number): void;
};

/**
 * Ends a statement that nobody waits for any more. Closing the connection would not: a backend that waits for a lock
 * does not notice. The client must stay open until this resolves, for PgBouncer's sake, and must not be used again,
 * since a late request would hit its next statement.
 */
export async function stopStatement(client: pg.PoolClient, patienceMs: number, closing: AbortSignal): Promise<void> {
  const ended = new AbortController();
  client.once('drain', () => ended.abort()).once('end', () => ended.abort());
  const pause = (ms: number, signal: AbortSignal) => sleep(ms, undefined, { signal, ref: false }).catch(() => {});

  if (patienceMs > 0) await Promise.race([pause(patienceMs, ended.signal), pause(patienceMs, closing)]);
  for (let attempt = 1; !ended.signal.aborted; attempt++) {
    const wasHeard = await requestCancel(client as Backend).catch(() => false);
    if (!wasHeard || attempt === ATTEMPTS) return;
    await pause(PAUSE_MS, ended.signal);
  }
}

/** The request has a connection of its own, which takes no slot on the server. The server's answer is to close it. */
function requestCancel({ host, port, ssl, sslNegotiation, processID, secretKey, connection }: Backend) {
  return new Promise<boolean>((resolve) => {
    const tls = ssl && { ...(ssl as unknown as object), host, servername: isIP(host) ? undefined : host };
    const wire = new pg.Connection({ ssl: tls, sslNegotiation } as pg.ConnectionConfig) as Wire;
    const finish = (wasHeard: boolean) => {
      clearTimeout(timer);
      wire.stream.destroy();
      resolve(wasHeard);
    };
    const timer = setTimeout(finish, REQUEST_MS, false);
    wire.on('end', () => finish(true)).on('error', () => finish(false));
    wire.on(ssl ? 'sslconnect' : 'connect', () => wire.cancel(processID, secretKey));
    if (ssl && sslNegotiation !== 'direct') wire.on('connect', () => wire.requestSsl());
    if (host.startsWith('/')) wire.connect(`${host}/.s.PGSQL.${port}`);
    // The name may stand for several servers.
    else wire.connect(port, (connection.stream as Socket).remoteAddress ?? host);
  });
}
