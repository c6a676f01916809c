export { type ErrorCode, type ErrorKind, SekishoError } from '../protocol/errors.js';
export { InputError } from '../protocol/input/issues.js';
export { Client, type ClientOptions } from './client.js';
export {
  PartialResultError,
  type QueryOptions,
  type QueryResult,
  type Row,
  type SourceReport,
  type TokenReport,
} from './results.js';
