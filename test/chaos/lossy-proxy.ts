import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';

/** Stands before a real Redis. When told to, it lets a script that counts usage run, and then loses the reply. */
export async function startLossyProxy(redisPort: number) {
  const sockets = new Set<Socket>();
  const state = { toDrop: 0, dropped: 0 };

  const server = createServer({ noDelay: true }, (client) => {
    const redis = connect({ host: '127.0.0.1', port: redisPort, noDelay: true });
    let isDoomed = false;
    client.on('data', (bytes) => {
      if (!isDoomed && state.toDrop > 0 && bytes.includes('"consume"')) {
        isDoomed = true;
        state.toDrop--;
      }
      redis.write(bytes);
    });
    redis.on('data', (bytes) => {
      if (!isDoomed) return void client.write(bytes);
      // Redis still gets all that was sent.
      if (!client.destroyed) state.dropped++;
      client.destroy();
    });
    client.on('close', () => redis.end());
    redis.on('close', () => client.destroy());
    for (const socket of [client, redis]) sockets.add(socket.on('error', () => {}));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');

  return {
    url: `redis://127.0.0.1:${(server.address() as AddressInfo).port}`,
    state,
    async kill() {
      for (const socket of sockets) socket.destroy();
      server.close();
    },
  };
}
