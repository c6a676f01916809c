/**
 * What a caller can do about an error: mend its own input, accept a refusal, try again later, or stop trusting
 * the answer.
 */
export type ErrorKind = 'invalid' | 'refused' | 'unreachable' | 'failed';

/** The closed list of error codes, each with its HTTP status and kind. docs/protocol.md explains them. */
export const ERROR_CODES = {
  'input-invalid': [400, 'invalid'],
  'message-malformed': [400, 'invalid'],
  'message-too-large': [413, 'invalid'],
  'query-invalid': [400, 'invalid'],
  'cursor-invalid': [400, 'invalid'],
  'not-found': [404, 'invalid'],
  'gateway-unknown': [404, 'invalid'],

  'https-required': [400, 'refused'],
  'certificate-missing': [401, 'refused'],
  'certificate-malformed': [401, 'refused'],
  'certificate-untrusted': [401, 'refused'],
  'certificate-altered': [401, 'refused'],
  'certificate-wrong-country': [401, 'refused'],
  'certificate-expired': [401, 'refused'],
  'certificate-not-yet-valid': [401, 'refused'],
  'certificate-revoked': [401, 'refused'],
  'revocation-unknown': [403, 'refused'],
  'certificate-wrong-party': [403, 'refused'],
  'address-not-certified': [403, 'refused'],
  'certification-refused': [403, 'refused'],
  'signature-invalid': [401, 'refused'],
  'mac-invalid': [401, 'refused'],
  'timestamp-stale': [401, 'refused'],
  replay: [409, 'refused'],
  'token-unknown': [401, 'refused'],
  'token-expired': [401, 'refused'],
  'token-revoked': [401, 'refused'],
  'data-not-certified': [403, 'refused'],
  'data-not-offered': [404, 'refused'],
  'data-not-granted': [403, 'refused'],
  'policy-denied': [403, 'refused'],
  'policy-unavailable': [403, 'refused'],
  'gateway-on-hold': [403, 'refused'],
  'owner-attribute-not-listed': [403, 'refused'],
  'field-hidden': [403, 'refused'],
  'emergency-refused': [403, 'refused'],
  'quota-exceeded': [429, 'refused'],
  'code-invalid': [403, 'refused'],
  'capability-refused': [403, 'refused'],
  'attributes-short': [403, 'refused'],
  'instance-forbidden': [403, 'refused'],

  'not-signed-in': [401, 'refused'],
  'not-permitted': [403, 'refused'],
  'cross-site': [403, 'refused'],
  'version-conflict': [409, 'refused'],
  'cursor-stale': [409, 'unreachable'],
  'too-many-requests': [429, 'unreachable'],
  overloaded: [503, 'unreachable'],
  'peer-unreachable': [502, 'unreachable'],
  'peer-untrusted': [502, 'unreachable'],
  'source-unavailable': [503, 'unreachable'],
  'store-unavailable': [503, 'unreachable'],
  'query-timeout': [503, 'unreachable'],
  'internal-error': [500, 'unreachable'],
  'partial-result': [502, 'unreachable'],

  'answer-altered': [502, 'failed'],
} as const satisfies Record<string, readonly [number, ErrorKind]>;

export type ErrorCode = keyof typeof ERROR_CODES;

/** What a refusal is about, for programs. Each is absent where it does not apply. */
export interface RefusalDetails {
  /** The name of the table row, the rule or the XACML policy that refused. */
  rule?: string;
  dataId?: string;
  /** When the same request may pass, such as the end of a quota's period: a time like 2027-01-31T09:30:00Z. */
  retryAt?: string;
}

/** Every error that Sekisho raises on purpose. `code` is stable; `message` is for people and may change. */
export class SekishoError extends Error {
  override readonly name: string = 'SekishoError';
  readonly code: ErrorCode;
  readonly kind: ErrorKind;
  declare readonly rule?: string;
  declare readonly dataId?: string;
  declare readonly retryAt?: string;

  constructor(code: ErrorCode, message: string, options?: { cause?: unknown } & RefusalDetails) {
    super(message, options);
    this.code = code;
    this.kind = ERROR_CODES[code][1];
    Object.assign(this, detailsOf(options ?? {}));
  }
}

/** Those of the details that are present. */
export function detailsOf({ rule, dataId, retryAt }: RefusalDetails): RefusalDetails {
  return Object.fromEntries(Object.entries({ rule, dataId, retryAt }).filter(([, value]) => value !== undefined));
}

export function isErrorCode(code: unknown): code is ErrorCode {
  return typeof code === 'string' && Object.hasOwn(ERROR_CODES, code);
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** The `code` of a system or library error, such as ENOENT. */
export function codeOf(error: unknown): string | undefined {
  const code = (error as { code?: unknown } | null | undefined)?.code;
  return typeof code === 'string' ? code : undefined;
}

/** Someone else's text, quoted and cut short so that it can stand inside a message. */
export function quote(text: string): string {
  return JSON.stringify(text.length > 80 ? `${text.slice(0, 80)}…` : text);
}
