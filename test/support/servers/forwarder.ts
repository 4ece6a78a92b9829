import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';

export type Forwarder = Awaited<ReturnType<typeof startForwarder>>;

/** An address on loopback that leads to a real server, and can be cut or moved to another one. */
export async function startForwarder(target: { port: number; url: string }) {
  const sockets = new Set<Socket>();
  let targetPort: number | undefined = target.port;

  const server = createServer({ noDelay: true }, (client) => {
    if (targetPort === undefined) return void client.destroy();
    const upstream = connect({ host: '127.0.0.1', port: targetPort, noDelay: true });
    for (const [from, to] of [
      [client, upstream],
      [upstream, client],
    ]) {
      sockets.add(from);
      from.on('error', () => to.destroy()).on('close', () => sockets.delete(from));
      from.pipe(to);
    }
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address() as AddressInfo;

  function leadTo(next?: number) {
    targetPort = next;
    for (const socket of sockets) socket.destroy();
  }
  return {
    port,
    url: Object.assign(new URL(target.url), { port }).href,
    cut: () => leadTo(undefined),
    moveTo: (other: { port: number }) => leadTo(other.port),
    async kill() {
      leadTo(undefined);
      server.close();
    },
  };
}
