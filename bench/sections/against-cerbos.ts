import { cpuPerCall, latency, memory, rate, ratio } from '../harness/format.js';
import { addRow } from '../harness/report.js';
import { alternate, type Contender } from '../harness/rounds.js';

export async function compareWithCerbos(work: string, tollgate: Contender, cerbos?: Contender, checksPerCall = 1) {
  const [ours = [], theirs] = await alternate(cerbos ? [tollgate, cerbos] : [tollgate]);
  addRow('Against Cerbos', {
    Work: work,
    Ratio: theirs && ratio(ours, theirs),
    'Tollgate, checks/s': rate(ours, checksPerCall),
    'Cerbos, checks/s': theirs && rate(theirs, checksPerCall),
    'Tollgate, p50 / p99 (ms)': latency(ours),
    'Cerbos, p50 / p99 (ms)': theirs && latency(theirs),
  });
  addRow("The server's memory and CPU under load", {
    Work: work,
    'Tollgate, resident / peak (MiB)': memory(ours),
    'Cerbos, resident / peak (MiB)': theirs && memory(theirs),
    'Tollgate, CPU per call (µs)': cpuPerCall(ours),
    'Cerbos, CPU per call (µs)': theirs && cpuPerCall(theirs),
  });
}
