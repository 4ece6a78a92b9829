import { Telemetry } from '../../telemetry/telemetry.js';
import { type DecideRequest, type Decision, decide } from '../decision/decide.js';
import type { Admin } from './admin.js';

/** The real Decide, reporting to a telemetry that nobody reads. No log has the decision, so it gets no id. */
export async function explainDecision(
  { services }: Admin,
  request: Omit<DecideRequest, 'reserveSeconds'>,
): Promise<Decision> {
  const telemetry = new Telemetry(services.telemetry.log, { decisionLog: 'none' });
  const decision = await decide({ ...services, telemetry }, { ...request, reserveSeconds: undefined, explain: true });
  return { ...decision, decisionId: '' };
}
