import { Tollgate } from '../../dist/client/index.js';

/** An outage throws, so that it cannot pass for one of the denials that the workload expects. */
export const clientOf = ({ address }: { address: string }, Client = Tollgate) =>
  new Client({ address, onUnreachable: 'throw', timeoutMs: 30_000 });
