import { type ErrorCode, isErrorCode, type RefusalDetails, SekishoError } from '../errors.js';
import { TEXT, TIME } from '../input/schema.js';
import { IDENTIFIER } from '../names.js';
import { parseTime } from '../time.js';

/** An error as it crosses the wire: in a problem document, a token's `refused`, or a device's sealed answer. */
export interface Refusal extends RefusalDetails {
  code: string;
  detail: string;
}

/** The schemas of a refusal's optional members. */
export const REFUSAL_DETAILS = { rule: TEXT, dataId: IDENTIFIER, retryAt: TIME };

const MAX_DETAIL = 4000;
const MAX_RULE = 1000;
const DATA_ID = new RegExp(IDENTIFIER.pattern, 'u');

/**
 * The error for a peer's refusal. A field that is malformed or too long is dropped, since the refusal holds without it.
 * `unknownCode` stands in for a code that this version does not know.
 */
export function fromRefusal(
  { code, detail, rule, dataId, retryAt }: { [Name in keyof Refusal]?: unknown } & { detail: string },
  unknownCode: ErrorCode,
): SekishoError {
  return new SekishoError(isErrorCode(code) ? code : unknownCode, detail.slice(0, MAX_DETAIL), {
    rule: textIf(rule, (text) => text !== '' && text.length <= MAX_RULE),
    dataId: textIf(dataId, (text) => DATA_ID.test(text)),
    retryAt: textIf(retryAt, (text) => parseTime(text) !== undefined),
  });
}

function textIf(value: unknown, isValid: (text: string) => boolean): string | undefined {
  return typeof value === 'string' && isValid(value) ? value : undefined;
}
