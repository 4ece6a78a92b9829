import { GRPC } from '@cerbos/grpc';
import { options } from '../harness/options.js';
import { callLoad, IN_FLIGHT } from '../load/in-flight.js';
import { clientOf } from '../load/tollgate-client.js';
import { startCerbos } from '../servers/cerbos.js';
import { newStores } from '../servers/stores.js';
import { startTollgate } from '../servers/tollgate.js';
import { forCerbos, forTollgate, MIXED, nth } from '../workload/checks.js';
import { compareWithCerbos } from './against-cerbos.js';

export async function client() {
  const ours = await tollgateSide();
  const theirs = options.withPeers ? await cerbosSide() : undefined;
  for (const inFlight of [IN_FLIGHT, 1]) {
    const [tollgate, cerbos] = [
      callLoad(ours.pid, ours.ask, inFlight),
      theirs && callLoad(theirs.pid, theirs.ask, inFlight),
    ];
    await compareWithCerbos(`The client against \`@cerbos/grpc\`, ${inFlight} in flight`, tollgate, cerbos);
  }
  await ours.close();
  theirs?.close();
}

async function tollgateSide() {
  const server = await startTollgate({ stores: await newStores() });
  const tollgate = clientOf(server);
  async function ask(index: number) {
    const check = nth(MIXED, index);
    return (await tollgate.decide(forTollgate(check))).allowed === check.allowed;
  }
  return { pid: server.pid, ask, close: () => tollgate.close() };
}

async function cerbosSide() {
  const server = await startCerbos();
  const cerbos = new GRPC(server.address, { tls: false, channelOptions: { 'grpc.enable_http_proxy': 0 } });
  async function ask(index: number) {
    const check = nth(MIXED, index);
    return (await cerbos.checkResource(forCerbos(check))).isAllowed(check.verb) === check.allowed;
  }
  return { pid: server.pid, ask, close: () => cerbos.close() };
}
