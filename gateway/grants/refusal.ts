import { type ErrorCode, type RefusalDetails, SekishoError } from '../../protocol/errors.js';
import type { Subject } from './principals.js';

/** `reason` is the end of a sentence. */
export type Refuse = (code: ErrorCode, reason: string, details?: RefusalDetails) => SekishoError;

/** Makes a gateway's refusals of one data ID to one subject. */
export function refusalsOf(gateway: { name: string }, { label }: Pick<Subject, 'label'>, dataId: string): Refuse {
  return (code, reason, details) =>
    new SekishoError(code, `${gateway.name} refused "${dataId}" for ${label}: ${reason}.`, { ...details, dataId });
}

export function isRefusal(error: unknown): error is SekishoError {
  return error instanceof SekishoError && error.kind === 'refused';
}
