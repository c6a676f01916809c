import type { Problem } from '../../../protocol/transport/problem.js';

const STATUS = {
  ParseError: 400,
  BadRequest: 400,
  NotFound: 404,
  'Not Found': 404,
  MethodNotAllowed: 405,
  TooManyResults: 409,
  UnsupportedMediaType: 415,
  Unprocessable: 422,
  PartialUpdate: 422,
} as const;

const NAMES: Record<number, string> = {
  400: 'BadRequest',
  401: 'Unauthorized',
  403: 'Forbidden',
  404: 'NotFound',
  408: 'RequestTimeout',
  413: 'RequestEntityTooLarge',
  417: 'BadRequest',
  429: 'TooManyRequests',
  431: 'RequestEntityTooLarge',
  503: 'ServiceUnavailable',
};

/** An error that a broker would give too. Unlike a refusal, it is not audited. QuantumLeap spells "Not Found" with a space. */
export class NgsiError extends Error {
  readonly status: number;

  constructor(
    readonly error: keyof typeof STATUS,
    description: string,
  ) {
    super(description);
    this.status = STATUS[error];
  }
}

export function badRequest(description: string): NgsiError {
  return new NgsiError('BadRequest', description);
}

/** The same words whether the entity is absent or withheld. */
export function noEntity(): NgsiError {
  return new NgsiError('NotFound', 'The requested entity has not been found. Check type and id.');
}

export function ambiguous(): NgsiError {
  return new NgsiError('TooManyResults', 'More than one entity has this id. Name its type and service path.');
}

export function asNgsiError({ status, detail }: Problem): object {
  return { error: NAMES[status] ?? 'InternalServerError', description: detail };
}
