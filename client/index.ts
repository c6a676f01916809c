export { type ErrorCode, type ErrorKind, SekishoError } from '../protocol/errors.js';
export { InputError } from '../protocol/input/issues.js';
export type { Analysis, AnalysisResult } from './analysis/types.js';
export { Client, type ClientOptions } from './client.js';
export {
  type DelegationOptions,
  type DelegationReport,
  PartialResultError,
  type QueryOptions,
  type QueryResult,
  type Row,
  type SourceReport,
  type TokenReport,
} from './results.js';
