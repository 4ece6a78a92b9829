import { loadPolicy } from '../policy/load.js';
import type { Policy } from '../policy/model.js';
import { stampOfPolicy } from '../policy/source/files.js';
import { type Problem, startOf } from '../policy/source/problem.js';
import type { Services } from '../service/services.js';
import { ProblemsError } from './failure.js';

/** File watchers miss the swap of a link, which is how a ConfigMap changes. */
const POLL_MS = 500;
const PROBLEMS_LOGGED = 20;

type Server = Pick<Services, 'rulebook' | 'telemetry'>;

/** Keeps a server on the last good policy of a folder. */
export class PolicyWatcher {
  /** Of the files as they were last read, and as they were last seen. */
  private readStamp = '';
  private seenStamp = '';
  private server?: Server;
  private timer?: NodeJS.Timeout;
  private wasAskedEarly = false;

  constructor(private readonly folder: string) {}

  /** The policy to start with. */
  require(): Policy {
    const { policy, problems } = this.readWhole();
    if (!policy) throw new ProblemsError(problems);
    return policy;
  }

  start(server: Server, { isPolling }: { isPolling: boolean }): void {
    this.server = server;
    if (this.wasAskedEarly) this.reload();
    if (isPolling) this.timer = setInterval(() => this.poll(), POLL_MS).unref();
  }

  stop(): void {
    clearInterval(this.timer);
  }

  /** Reloads once the files have changed and then stood still, so that one being written is not read. */
  poll(): void {
    const stamp = stampOfPolicy(this.folder);
    const isSettled = stamp === this.seenStamp;
    this.seenStamp = stamp;
    if (isSettled && stamp !== this.readStamp) this.reload();
  }

  reload(): void {
    this.wasAskedEarly = !this.server;
    if (!this.server) return;
    const { rulebook, telemetry } = this.server;
    const { log, metrics } = telemetry;
    const { policy, problems } = this.readWhole();
    const { revision } = rulebook.current.policy;
    metrics.countReload(policy !== undefined);
    if (!policy) {
      const details = { revision, problems: problems.slice(0, PROBLEMS_LOGGED).map(describe) };
      log.error(details, 'the policy has errors, so the last good one stays in use');
    } else if (policy.revision === revision) {
      log.info({ revision }, 'the policy is unchanged');
    } else {
      rulebook.setPolicy(policy);
      log.info({ revision: policy.revision, previous: revision }, 'reloaded the policy');
    }
  }

  /** A change between two files' reads would mix two policies, so it starts the reading again. */
  private readWhole(attempts = 3): { policy?: Policy; problems: Problem[] } {
    this.readStamp = stampOfPolicy(this.folder);
    const result = loadPolicy(this.folder);
    if (stampOfPolicy(this.folder) === this.readStamp) return result;
    if (attempts > 1) return this.readWhole(attempts - 1);
    return { problems: [{ ...startOf(this.folder), message: 'the files keep changing while they are read' }] };
  }
}

const describe = ({ file, line, column, message, hint }: Problem) => ({ file, line, column, message, hint });
