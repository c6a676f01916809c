import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { createServer, type ServerResponse } from 'node:http';

const FORBIDDEN = /[<>"'=;()]/;
const fail = (status: number, error: string) => Object.assign(new Error(error), { status });

/**
 * Stands in for Orion and QuantumLeap, as their manuals describe them. It shares no code with the gateway, and has their
 * traps: 20 entities by default, all paths without a header, and an empty `attrs` refused.
 */
export class StandIn {
  entities: { service: string; path: string; entity: any }[] = [];
  records: { type: string; id: string; time: string; values: object }[] = [];
  subscriptions = new Map<string, any>();
  requests: { method: string; url: URL; headers: any; body: any }[] = [];
  /** Runs before each answer. It may answer itself, and then returns true. */
  interfere: (response: ServerResponse, url: URL) => unknown = () => false;
  /** QuantumLeap cuts every answer to a configured size, without a word. */
  historyCap = 10_000;
  url = '';
  #server = createServer(async (request, response) => {
    const url = new URL(request.url!, this.url);
    const text = Buffer.concat(await request.toArray()).toString();
    const seen = { method: request.method!, url, headers: request.headers, body: text && JSON.parse(text) };
    this.requests.push(seen);
    if ((await this.interfere(response, url)) === true) return;
    try {
      const [status, json, more] = this.#answer(seen);
      response
        .writeHead(status, { 'content-type': 'application/json', 'fiware-total-count': '9999', ...more })
        .end(json && JSON.stringify(json));
    } catch (error: any) {
      response.writeHead(error.status ?? 500).end(JSON.stringify({ error: error.message }));
    }
  });

  static async start() {
    const broker = new StandIn();
    await once(broker.#server.listen(0, '127.0.0.1').unref(), 'listening');
    broker.url = `http://127.0.0.1:${(broker.#server.address() as any).port}`;
    return broker;
  }

  stop() {
    this.#server.close();
    this.#server.closeAllConnections();
  }

  /** An attribute may be given as its bare value. */
  add(given: any, { service = 'city', path = '/' } = {}) {
    const entity = Object.fromEntries(
      Object.entries<any>(given).map(([name, one]) => [name, name === 'id' || name === 'type' ? one : normalized(one)]),
    );
    this.entities.push({ service, path, entity });
    return entity;
  }

  get(id: string) {
    return this.entities.find(({ entity }) => entity.id === id)?.entity;
  }

  /** Changes an entity as another writer would, and notifies. Returns the status with which each notification was answered. */
  change(id: string, attributes: object) {
    const { service, path, entity } = this.entities.find((one) => one.entity.id === id)!;
    for (const [name, value] of Object.entries(attributes)) entity[name] = normalized(value);
    const woken = [...this.subscriptions].filter(
      ([, one]) =>
        one.service === service &&
        one.path === path &&
        one.subject.entities[0].type === entity.type &&
        (one.subject.condition?.attrs.some((name) => name in attributes) ?? true),
    );
    return Promise.all(
      woken.map(async ([subscriptionId, { notification }]) => {
        const data = list([entity], { attrs: notification.attrs.join() || '*' });
        return (await fetch(notification.http.url, { method: 'POST', body: JSON.stringify({ subscriptionId, data }) }))
          .status;
      }),
    );
  }

  #answer({ method, url, headers, body }): [number, unknown?, object?] {
    const given = Object.fromEntries<string>(url.searchParams);
    for (const [name, value] of Object.entries(given))
      if (value === '' || (FORBIDDEN.test(value) && !/^(q|mq|idPattern|typePattern)$/.test(name)))
        throw fail(400, 'BadRequest');
    const [service, path] = [(headers['fiware-service'] ?? '').toLowerCase(), headers['fiware-servicepath']];
    const held = this.entities.filter((one) => one.service === service && (path === undefined || one.path === path));
    const find = ({ id, type }) => held.find(({ entity }) => entity.id === id && entity.type === type);
    const route = `${method} ${url.pathname}`;

    if (route.startsWith('DELETE /v2/subscriptions/')) return [this.subscriptions.delete(route.slice(25)) ? 204 : 404];
    if (route === 'POST /v2/subscriptions') {
      const id = randomBytes(12).toString('hex');
      this.subscriptions.set(id, { ...body, service, path });
      return [201, undefined, { location: `/v2/subscriptions/${id}` }];
    }
    if (route === 'GET /v2/entities')
      return [
        200,
        list(
          held.map(({ entity }) => entity),
          given,
        ),
      ];
    if (route.startsWith('GET /v2/types/')) return this.#history(decodeURIComponent(url.pathname.slice(10)), given);
    if (FORBIDDEN.test(JSON.stringify(body).replaceAll('"', ''))) throw fail(400, 'BadRequest');
    if (route === 'POST /v2/entities') {
      if (find(body)) throw fail(422, 'Unprocessable');
      return [this.add(body, { service, path }) && 201];
    }
    if (route !== 'POST /v2/op/update') throw fail(400, 'BadRequest');
    for (const { id, type, ...attributes } of body.entities) {
      const found = find({ id, type });
      if (!found) throw fail(404, 'NotFound');
      if (body.actionType === 'delete' && Object.keys(attributes).length === 0)
        this.entities.splice(this.entities.indexOf(found), 1);
      for (const [name, attribute] of Object.entries<any>(attributes)) {
        if (body.actionType !== 'append' && !found.entity[name]) throw fail(422, 'Unprocessable');
        const kept = given.options?.includes('overrideMetadata') ? {} : found.entity[name]?.metadata;
        if (body.actionType === 'delete') delete found.entity[name];
        else found.entity[name] = { ...attribute, metadata: { ...kept, ...attribute.metadata } };
      }
    }
    return [204];
  }

  #history(type: string, { id, fromDate = '0000', toDate = '9999', limit = '10000' }): [number, unknown] {
    // Records of one moment come in no particular order.
    const records = (this.requests.length % 2 ? this.records : this.records.toReversed())
      .filter(
        (one) =>
          one.type === type && (id?.split(',').includes(one.id) ?? true) && one.time >= fromDate && one.time <= toDate,
      )
      .sort((a, b) => Date.parse(a.time) - Date.parse(b.time))
      .slice(0, Math.min(Number(limit), this.historyCap));
    // Older versions, and newer ones.
    if (records.length === 0 && this.requests.length % 2) return [200, []];
    if (records.length === 0)
      return [404, { error: 'Not Found', description: 'No records were found for such query.' }];
    const names = [...new Set(this.records.flatMap(({ values }) => Object.keys(values)))];
    const entities = [...new Set(records.map((one) => one.id))].map((entityId) => {
      const own = records.filter((one) => one.id === entityId);
      const attributes = names.map((attrName) => ({
        attrName,
        values: own.map(({ values }) => values[attrName] ?? null),
      }));
      return { entityId, index: own.map(({ time }) => time.replace('Z', '+00:00')), attributes };
    });
    return [200, { entityType: type, entities }];
  }
}

function normalized(given: any) {
  const { type, value, metadata = {} } = given?.value === undefined ? ({ value: given } as any) : given;
  const usual =
    value === null
      ? 'None'
      : ({ string: 'Text', number: 'Number', boolean: 'Boolean' }[typeof value] ?? 'StructuredValue');
  return { type: type ?? usual, value, metadata };
}

function list(
  entities: any[],
  { id, idPattern, type, typePattern, q, attrs = '*', orderBy, limit = '20', offset = '0' }: Record<string, string>,
) {
  if (!/^\d+$/.test(limit + offset) || Number(limit) > 1000) throw fail(400, 'BadRequest');
  const named = (name: string, names?: string, pattern = '') =>
    (names?.split(',').includes(name) ?? true) && new RegExp(pattern).test(name);
  const found = entities.filter(
    (entity) =>
      named(entity.id, undefined, id?.replace(/[^,]+/g, '^$&$').replaceAll(',', '|') ?? idPattern) &&
      named(entity.type, type, typePattern) &&
      (q?.split(';') ?? []).every((one) => holds(entity, one)),
  );
  if (orderBy === 'id') found.sort((a, b) => (a.id < b.id ? -1 : 1));
  const shown = ['id', 'type', ...attrs.split(',')];
  return found
    .slice(Number(offset), Number(offset) + Number(limit))
    .map((entity) =>
      Object.fromEntries(Object.entries(entity).filter(([name]) => shown.includes(name) || shown.includes('*'))),
    );
}

function holds(entity: any, statement: string) {
  const [, name, operator, right] = /^(\w+)(==|!=|>=|<=|>|<)(.+)$/.exec(statement) ?? [];
  if (!name) throw fail(400, 'BadRequest');
  if (!entity[name]) return false;
  const isTime = entity[name].type === 'DateTime';
  const values = [isTime ? Date.parse(entity[name].value) : entity[name].value].flat();
  const wanted = right
    .split(',')
    .map((text) =>
      text.startsWith("'")
        ? text.slice(1, -1)
        : /^\d{4}-/.test(text)
          ? isTime
            ? Date.parse(text)
            : undefined
          : JSON.parse(text),
    );
  if (operator === '==' || operator === '!=')
    return values.some((value) => wanted.includes(value)) === (operator === '==');
  const [[a], [b]] = [values, wanted];
  return typeof a === typeof b && { '>': a > b, '>=': a >= b, '<': a < b, '<=': a <= b }[operator];
}
