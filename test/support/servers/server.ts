import { freePort } from '../free-port.js';
import { type ServerSpec, spawnServer } from './server-process.js';

const PORT_ATTEMPTS = 5;
const PORT_TAKEN = /Address (already )?in use/i;

export interface Server {
  readonly port: number;
  readonly dir: string;
  /** Changes with every restart. */
  readonly pid: number;
  /** Shuts it down cleanly. Does nothing when it is down. */
  stop(): Promise<void>;
  /** Ends it as a crash would. Does nothing when it is down. */
  kill(): Promise<void>;
  /** Starts it again on the same port and folder, after stopping it if it is up. */
  restart(): Promise<void>;
}

/** Starts a server on `fixedPort`, or else on a free one. It ends with this process at the latest. */
export async function startServer(spec: ServerSpec, fixedPort?: number): Promise<Server> {
  const first = fixedPort ? await spawnOn(spec, fixedPort) : await spawnOnFreePort(spec);
  let current = first.process;

  const server = {
    port: first.port,
    dir: spec.dir,
    get pid() {
      return current.pid;
    },
    stop: () => current.end(spec.stopSignal),
    kill: () => current.end(spec.killSignal),
    async restart() {
      await server.stop();
      current = await spawnServer(spec, server.port);
    },
  };
  return server;
}

async function spawnOn(spec: ServerSpec, port: number) {
  return { port, process: await spawnServer(spec, port) };
}

async function spawnOnFreePort(spec: ServerSpec) {
  for (let attempt = 1; ; attempt++) {
    try {
      return await spawnOn(spec, await freePort());
    } catch (error) {
      if (attempt === PORT_ATTEMPTS || !PORT_TAKEN.test(String(error))) throw error;
    }
  }
}
