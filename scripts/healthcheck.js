// The image's health check: exits with 0 when the listener at TOLLGATE_PROBES is ready, and with 1 otherwise.
import { once } from 'node:events';
import { get } from 'node:http';
import { parseAddress } from '../dist/api/listeners/address.js';

const LOOPBACK_FOR = { '0.0.0.0': '127.0.0.1', '::': '::1' };

try {
  const { host, port, path: socketPath } = parseAddress(process.env.TOLLGATE_PROBES ?? '');
  const request = get({ host: LOOPBACK_FOR[host] ?? host, port, socketPath, path: '/readyz', agent: false });
  const [response] = await once(request, 'response');
  response.resume();
  if (response.statusCode !== 200) throw new Error(`/readyz answered ${response.statusCode}`);
} catch (error) {
  console.error(`Not ready at TOLLGATE_PROBES: ${error.message || error.code}`);
  process.exitCode = 1;
}
