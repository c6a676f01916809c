export type { Capability } from '../protocol/devices/capability.js';
export { type ErrorCode, type ErrorKind, type RefusalDetails, SekishoError } from '../protocol/errors.js';
export { InputError } from '../protocol/input/issues.js';
export type { Field, Value } from '../protocol/model.js';
export type { Analysis, AnalysisResult, ResultOf } from './analysis/types.js';
export { Client, type ClientOptions } from './client.js';
export { Device } from './devices/device.js';
export type { CapabilityOptions, DeviceOptions, HeldCapability, Presentation, WriteResult } from './devices/types.js';
export { CapabilityVerifier } from './devices/verifier.js';
export {
  type DelegationOptions,
  type DelegationReport,
  type Delivery,
  PartialResultError,
  type QueryOptions,
  type QueryResult,
  type Receiver,
  type Row,
  type SourceReport,
  type SubscribeOptions,
  type TokenReport,
  type Visit,
} from './results.js';
export type { ProofOptions, ProvedQueryOptions } from './wallet/types.js';
export { Wallet } from './wallet/wallet.js';
