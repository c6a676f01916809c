import type { IncomingMessage } from 'node:http';
import { quote } from '../../../protocol/errors.js';
import { readBody } from '../../../protocol/transport/body.js';
import type { Answer } from '../../../runtime/https/main-routes.js';
import type { Presented } from '../../features/subscriptions/store.js';
import type { DirectPrincipal } from '../../grants/principals.js';
import { FORBIDDEN, NGSI_NAME, SERVICE, SERVICE_PATH } from '../../sources/ngsi/entity.js';
import type { NgsiSource } from '../../sources/ngsi/ngsi-source.js';
import type { NgsiContext } from './context.js';
import { badRequest, NgsiError } from './errors.js';
import { Patterns } from './patterns.js';

export const BODY_BYTES = 2 ** 20;
const MAY_HOLD_ANYTHING = ['q', 'mq', 'idPattern', 'typePattern'];
const NOT_SERVED = ['georel', 'geometry', 'coords', 'aggrMethod', 'aggrPeriod', 'aggrScope'];

export interface Served<S extends NgsiSource = NgsiSource> {
  dataId: string;
  source: S;
}

/** One request at the NGSIv2 endpoint, from a caller that has been recognised. */
export class NgsiRequest {
  readonly patterns = new Patterns();

  constructor(
    readonly gateway: NgsiContext,
    readonly principal: DirectPrincipal,
    readonly presented: Presented,
    private readonly message: IncomingMessage,
    private readonly parameters: URLSearchParams,
  ) {
    for (const [name, value] of parameters) {
      if (NOT_SERVED.includes(name)) throw badRequest(`This gateway does not take the parameter ${name}.`);
      if (value === '' || parameters.getAll(name).length > 1)
        throw badRequest(`The parameter ${quote(name)} is empty, or given twice.`);
      if (!MAY_HOLD_ANYTHING.includes(name) && FORBIDDEN.test(value))
        throw badRequest(`The parameter ${quote(name)} has a forbidden character.`);
    }
  }

  get service(): string {
    return String(this.message.headers['fiware-service'] ?? '').toLowerCase();
  }

  get paths(): string {
    return String(this.message.headers['fiware-servicepath'] ?? '');
  }

  text(name: string): string | undefined {
    return this.parameters.get(name) ?? undefined;
  }

  list(name: string): string[] | undefined {
    return this.text(name)?.split(',');
  }

  number(name: string, usual: number, most: number): number {
    const text = this.text(name) ?? String(usual);
    if (!/^\d{1,15}$/.test(text) || Number(text) > most)
      throw badRequest(`The parameter ${name} must be a whole number up to ${most}.`);
    return Number(text);
  }

  options(...known: string[]): string[] {
    const given = this.list('options') ?? [];
    const unknown = given.find((option) => !known.includes(option));
    if (unknown !== undefined) throw badRequest(`This route does not take the option ${quote(unknown)}.`);
    return given;
  }

  /**
   * The data IDs of one kind in the tenant and paths that the headers name. The headers only choose among those that are
   * configured: they are never passed on.
   */
  inScope<S extends NgsiSource>(
    kind: abstract new (...given: never[]) => S,
    { writing = false, usualPath = '/#', header = this.paths } = {},
  ): Served<S>[] {
    const { service } = this;
    const paths = (header || usualPath).split(',').map((path) => path.trim().replace(/(?<=.)\/$/, ''));
    if (service !== '' && !SERVICE.test(service))
      throw badRequest('A tenant is up to 50 letters, digits or underscores.');
    if (paths.length > 10 || !paths.every((path) => SERVICE_PATH.test(path.replace(/(?<=.)\/#$|(?<=^\/)#$/, ''))))
      throw badRequest('Give up to 10 service paths, each like /a/b or /a/#.');
    if (writing && header && (paths.length > 1 || header.includes('#')))
      throw badRequest('A change takes exactly one service path.');
    const isNamed = (own: string): boolean =>
      paths.some((path) => path === own || (path.endsWith('#') && `${own}/`.startsWith(path.slice(0, -1))));
    return this.gateway.sources
      .allLive()
      .flatMap(([dataId, source]) =>
        source instanceof kind && source.service === service && isNamed(source.path) ? { dataId, source } : [],
      );
  }

  /** Plain text is JSON too, where it is an attribute's value. */
  async json(alsoText = false): Promise<unknown> {
    const type = this.message.headers['content-type']?.split(';')[0]!.trim().toLowerCase();
    if (type !== 'application/json' && !(alsoText && type === 'text/plain'))
      throw new NgsiError('UnsupportedMediaType', 'Send application/json.');
    const body = await readBody(this.message, BODY_BYTES);
    try {
      return JSON.parse(body.toString());
    } catch {
      throw new NgsiError('ParseError', 'The body is not JSON.');
    }
  }
}

export function checkName(name: unknown, what: string): string {
  if (typeof name === 'string' && NGSI_NAME.test(name)) return name;
  throw badRequest(`${what} must be 1 to 256 ASCII characters, without spaces or any of < > " ' = ; ( ) & ? / #.`);
}

export function withCount(answer: Answer, count: number | undefined): Answer {
  if (count !== undefined) answer.headers['fiware-total-count'] = String(count);
  return answer;
}
