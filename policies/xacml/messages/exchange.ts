import { inMiB } from '../../../formats/sheet.js';
import { InputError } from '../../../protocol/input/issues.js';
import type { Engine, XacmlResult } from '../engine.js';
import { XACML_LIMITS } from '../limits.js';
import { failed } from '../outcome.js';
import { groupsOf, type XacmlRequest } from '../request.js';
import { asIndeterminate } from '../status.js';
import { readJsonRequest, writeJsonResponse } from './json.js';
import { readXmlRequest, writeXmlResponse } from './xml.js';

export interface Exchange {
  format: 'xml' | 'json';
  result: XacmlResult;
  /** In the request's format. */
  response: string;
}

/** Decides a request in either format. Throws an InputError where it is too large, or is neither XML nor JSON. */
export function exchange(engine: Engine, text: string, file: string, at: number): Exchange {
  if (Buffer.byteLength(text) > XACML_LIMITS.requestBytes)
    throw new InputError([
      { file, message: `The request is larger than the limit of ${inMiB(XACML_LIMITS.requestBytes)}.` },
    ]);
  const format = /^\s*[{[]/.test(text) ? 'json' : 'xml';
  const [read, write] = format === 'json' ? [readJsonRequest, writeJsonResponse] : [readXmlRequest, writeXmlResponse];
  let request: XacmlRequest | undefined;
  let result: XacmlResult;
  try {
    request = read(text, file);
    result = engine.decide(request, at);
  } catch (error) {
    result = failed('Indeterminate{DP}', asIndeterminate(error));
  }
  const echoed = groupsOf(request?.attributes.filter(({ echo }) => echo) ?? [], ({ category }) => category);
  return { format, result, response: write(result, echoed) };
}
