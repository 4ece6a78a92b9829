export type {
  Consumption,
  Decision,
  Entitlements,
  FeatureUsage,
  Permit,
  Refunded,
  Released,
  TraceStep,
} from './answers.js';
export { DeniedError, type ErrorCode, TollgateError } from './errors.js';
export type { CallOptions, TollgateOptions } from './options.js';
export type {
  ConsumeRequest,
  DecideRequest,
  EntitlementsRequest,
  Principal,
  RefundRequest,
  ReleaseRequest,
  Resource,
} from './requests.js';
export { Tollgate } from './tollgate.js';
