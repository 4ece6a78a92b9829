import { Tollgate } from '../../dist/client/index.js';

/** An outage throws, so that it cannot pass for one of the denials that the workload expects. */
export const clientOf = ({ address }: { address: string }) =>
  new Tollgate({ address, onUnreachable: 'throw', timeoutMs: 30_000 });
