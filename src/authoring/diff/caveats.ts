import { quote } from '../../policy/names.js';
import type { LoggedCall } from '../logs/logged-call.js';
import type { LogSummary, Place } from '../logs/read-logs.js';
import { Doubt, isSameAnswer } from './outcome.js';
import type { Pair } from './replay-access.js';

const REVISIONS_NAMED = 5;

export interface Warning {
  readonly code: 'other_revision' | 'replay_disagrees' | 'notable_log' | 'strict_consumes' | 'damaged_lines';
  readonly lines: number;
  readonly message: string;
}

const at = (place?: Place) => `${place?.source}:${place?.line}`;

/** Notes what makes a comparison less than it seems. */
export class Caveats {
  private readonly revisions = new Set<string>();
  private ofOtherRevision = 0;
  private disagreeing = 0;
  private firstDisagreement?: Place;
  private notable = 0;
  private strict = 0;

  constructor(private readonly revision: string) {}

  note(call: LoggedCall, place: Place, found: Pair | Doubt | undefined): void {
    if (call.log_level !== 'all') this.notable++;
    if (call.strict) this.strict++;
    if (!found) return;
    const isOwn = call.policy_revision === this.revision;
    if (!isOwn) {
      this.ofOtherRevision++;
      if (this.revisions.size < REVISIONS_NAMED) this.revisions.add(call.policy_revision);
    }
    if (found instanceof Doubt ? found.cause === 'replay_disagrees' : !isSameAnswer(found.old, call)) {
      this.disagreeing++;
      this.firstDisagreement ??= place;
    }
  }

  warnings({ damaged_lines, damage: [damage] }: LogSummary): Warning[] {
    const revisions = [...this.revisions].map(quote).join(', ');
    const all: Warning[] = [
      {
        code: 'other_revision',
        lines: this.ofOtherRevision,
        message: `OLD is revision ${quote(this.revision)}, but the log names ${revisions}`,
      },
      {
        code: 'replay_disagrees',
        lines: this.disagreeing,
        message: `OLD does not give the logged answer, first at ${at(this.firstDisagreement)}`,
      },
      {
        code: 'notable_log',
        lines: this.notable,
        message: 'some of the log was written without --decision-log all, and lacks the calls that were allowed',
      },
      {
        code: 'strict_consumes',
        lines: this.strict,
        message: 'a strict Consume can be refused too, and is not replayed',
      },
      {
        code: 'damaged_lines',
        lines: damaged_lines,
        message: `some of the log cannot be read, first at ${at(damage)}: ${damage?.cause}`,
      },
    ];
    return all.filter(({ lines }) => lines > 0);
  }
}
