import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { tempDir } from '../../test/support/cleanup/at-exit.js';
import { freePort } from '../../test/support/free-port.js';
import { type PinnedServer, startPinned } from './running.js';

const BIN = join(import.meta.dirname, '../node_modules/@cerbos/cerbos-linux-x64/cerbos-linux-x64');
const POLICIES = join(import.meta.dirname, '../policies/cerbos');

export interface CerbosServer extends PinnedServer {
  address: string;
}

/** Cerbos with all that it can do without turned off, its metrics included. Tollgate's stay on. */
export async function startCerbos(): Promise<CerbosServer> {
  if (!existsSync(BIN)) throw new Error('The Cerbos of this benchmark runs on Linux x64 only. Elsewhere, use --alone.');
  const [address, http] = [`127.0.0.1:${await freePort()}`, `127.0.0.1:${await freePort()}`];
  const config = {
    server: { grpcListenAddr: address, httpListenAddr: http, metricsEnabled: false, apiExplorerEnabled: false },
    storage: { driver: 'disk', disk: { directory: POLICIES, watchForChanges: false } },
    audit: { enabled: false },
    telemetry: { disabled: true },
  };
  const file = join(tempDir('cerbos'), 'config.yaml');
  writeFileSync(file, JSON.stringify(config));
  // At the default level it logs every request.
  const command = [BIN, 'server', `--config=${file}`, '--log-level=error'];
  const server = await startPinned(command, { CERBOS_NO_TELEMETRY: '1' }, `http://${http}/_cerbos/health`);
  return { ...server, address };
}
