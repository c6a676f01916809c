import { detailsOf, ERROR_CODES, type ErrorCode, isErrorCode, SekishoError } from '../errors.js';
import { fromRefusal, type Refusal } from '../messages/refusal.js';

export const PROBLEM_TYPE = 'application/problem+json';

export const REQUEST_ID = 'x-request-id';

/** A rate limit lifts by then, so it is what `Retry-After` says. */
export const RETRY_AFTER_S = 1;

/** Whether a refusal says nothing of the request itself, which may well pass a moment later. */
export function isPassing(code: string | undefined): boolean {
  return code === 'too-many-requests' || code === 'overloaded' || code === 'store-unavailable';
}

/** An RFC 9457 problem document. */
export interface Problem extends Refusal {
  type: string;
  title: string;
  status: number;
  code: ErrorCode;
}

export function toProblem(error: SekishoError): Problem {
  const { code, message } = error;
  const title = code.replaceAll('-', ' ');
  return {
    type: `urn:sekisho:error:${code}`,
    title,
    status: ERROR_CODES[code][0],
    code,
    detail: message,
    ...detailsOf(error),
  };
}

/** The error that a peer's unsuccessful answer stands for. A proxy may have written it, so nothing is assumed. */
export function fromProblem(peer: string, status: number, body: Buffer): SekishoError {
  try {
    const { code, detail, rule, dataId, retryAt } = JSON.parse(body.toString()) as Record<string, unknown>;
    if (isErrorCode(code) && typeof detail === 'string')
      return fromRefusal({ code, detail, rule, dataId, retryAt }, code);
  } catch {
    // Not JSON: reported below by its status.
  }
  return new SekishoError('peer-unreachable', `${peer} answered HTTP ${status} without a known error code.`);
}
