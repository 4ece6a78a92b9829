import { type Attributes, type Span, SpanStatusCode } from '@opentelemetry/api';
import type { CallRecord } from '../call-record.js';

/** By the gRPC conventions. Any other code is the caller's fault, or a limit doing its job. */
const SERVER_FAULTS = ['INTERNAL', 'UNAVAILABLE', 'UNIMPLEMENTED'];

/** The span of one call. It learns what was decided from the call's records, so every API gets the same attributes. */
export class CallSpan {
  private attributes: Attributes = {};
  private decisions = 0;
  private denials = 0;
  private isDegraded = false;

  constructor(private readonly span: Span) {}

  note({ method, request, matches, reason, wouldDeny, degraded, decisionId, policyRevision }: CallRecord): void {
    const allowed = reason === 'allowed';
    if (method === 'decide') this.decisions++;
    if (!allowed) this.denials++;
    this.isDegraded ||= degraded;
    const shared = { 'tollgate.degraded': this.isDegraded, 'tollgate.policy_revision': policyRevision };
    if (this.decisions > 1) {
      this.attributes = { ...shared, 'tollgate.decisions': this.decisions, 'tollgate.denials': this.denials };
      return;
    }
    const isCheck = method === 'decide' || method === 'consume';
    // A gateway's call decides and then consumes, and the Consume has the last word.
    const earlier = this.attributes;
    this.attributes = {
      ...shared,
      'tollgate.action': request.action || undefined,
      'tollgate.feature': request.feature || undefined,
      'tollgate.allowed': isCheck ? allowed : undefined,
      'tollgate.matches': matches,
      'tollgate.reason': isCheck || matches === 'none' ? reason : undefined,
      'tollgate.would_deny': allowed ? (earlier['tollgate.would_deny'] ?? wouldDeny) : wouldDeny,
      'tollgate.decision_id': decisionId ?? earlier['tollgate.decision_id'],
    };
  }

  /** Takes `ok` or the error's code. Its message stays out, because it may quote the request. */
  end(code: string): void {
    const { span } = this;
    const status = code.toUpperCase();
    span.setAttributes(this.attributes).setAttribute('rpc.response.status_code', status);
    if (SERVER_FAULTS.includes(status))
      span.setAttribute('error.type', status).setStatus({ code: SpanStatusCode.ERROR });
    span.end();
  }
}
