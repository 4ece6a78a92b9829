import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { mkdirSync, readdirSync, realpathSync, rmSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { digest } from '../ids.js';

/** Leaves room for the socket's name within the 104 bytes that its path may have. */
const MAX_FOLDER_BYTES = 80;
const SOCKET = /^lock-\w+\.sock$/;

/**
 * Claims a folder by listening on a socket in it, which even `kill -9` gives up. Each process listens first and then
 * looks for others, so two that start together cannot both win.
 */
export async function lockFolder(folder: string): Promise<() => Promise<void>> {
  const real = realpathSync(folder);
  const place = Buffer.byteLength(real) > MAX_FOLDER_BYTES ? join('/tmp', `tollgate-${digest(real)}`) : real;
  mkdirSync(place, { recursive: true });

  const own = `lock-${randomBytes(5).toString('hex')}.sock`;
  const server = createServer((socket) => socket.destroy()).unref();
  await once(server.listen(join(place, own)), 'listening');
  const unlock = () => new Promise<void>((resolve) => server.close(() => resolve()));

  for (const name of readdirSync(place).filter((each) => SOCKET.test(each) && each !== own)) {
    if (await isHeld(join(place, name))) {
      await unlock();
      throw new Error('another tollgate process is using it; stop that one, or choose another --data-dir');
    }
    rmSync(join(place, name), { force: true });
  }
  return unlock;
}

async function isHeld(path: string): Promise<boolean> {
  const socket = connect(path);
  try {
    await once(socket, 'connect');
    return true;
  } catch (error) {
    return !['ECONNREFUSED', 'ENOENT'].includes((error as NodeJS.ErrnoException).code ?? '');
  } finally {
    socket.destroy();
  }
}
