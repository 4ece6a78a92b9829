export type {
  Consumption,
  Decision,
  Entitlements,
  FeatureUsage,
  Filter,
  Permit,
  Refunded,
  Released,
  SqlCondition,
  TraceStep,
} from './answers.js';
export { DeniedError, type ErrorCode, TollgateError } from './errors.js';
export type { CallOptions, TollgateOptions } from './options.js';
export type {
  ConsumeRequest,
  DecideRequest,
  EntitlementsRequest,
  FilterRequest,
  Principal,
  RefundRequest,
  ReleaseRequest,
  Resource,
  SqlOptions,
} from './requests.js';
export type { RowCondition } from './row-condition.js';
export { Tollgate } from './tollgate.js';
