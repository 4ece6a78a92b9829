import { randomInt } from 'node:crypto';
import { createServer } from 'node:net';

// Below the ephemeral range, so that no outgoing connection takes the port of a server that is down for a moment.
// That also holds for a Redis Cluster bus, which listens 10000 higher.
const FIRST_PORT = 10_000;
const PORT_COUNT = 10_000;
const ATTEMPTS = 100;

/** A loopback port that is free now. Another process can still take it before the caller binds it. */
export async function freePort(): Promise<number> {
  for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
    const port = FIRST_PORT + randomInt(PORT_COUNT);
    if (await canListen(port)) return port;
  }
  throw new Error(`Found no free loopback port in ${ATTEMPTS} attempts`);
}

function canListen(port: number): Promise<boolean> {
  return new Promise((resolve) => {
    const server = createServer();
    server.once('error', () => resolve(false));
    server.listen(port, '127.0.0.1', () => server.close(() => resolve(true)));
  });
}
