import { request as plainRequest } from 'node:http';
import { request } from 'node:https';
import { freePort } from '../../cli/federation/layout.js';
import { createApiKey } from '../../gateway/grants/manage-api-keys.js';
import { StandIn } from './broker.js';
import { anchorsOf } from './wire.js';
import { DAY, World } from './world.js';

export const METER = {
  id: 'string',
  owner: 'string',
  building: 'string',
  kwh: 'number',
  at: 'datetime',
  location: 'position',
  secret: 'integer',
};
export const point = (latitude: number, longitude: number) => ({
  type: 'geo:json',
  value: { type: 'Point', coordinates: [longitude, latitude] },
});

/** London in front of a broker: meters are privacy data, lamps are not. Owners a and c said Yes to research; b said No. */
export class NgsiEndpoint {
  world!: World;
  broker!: StandIn;
  url = '';
  key = '';
  #anchors: string[] = [];

  static async open({
    edit = (london: any, federation: any, broker: string): unknown => broker && federation && london,
    files = {},
    scheme = 'https',
    ago = 0,
  } = {}) {
    const door = new NgsiEndpoint();
    const broker = (door.broker = await StandIn.start()).url;
    door.url = `${scheme}://127.0.0.1:${await freePort()}`;
    door.world = await World.running({
      ago,
      files: {
        'gb/expiry.csv': 'Rule,*\nUK basic policy,JP 2h/GB 1day\n',
        'gb/privacy.csv': 'Rule,meters,readings,*\nUK basic policy,Privacy,Privacy,Non-privacy\n',
        'gb/cache.csv': 'Rule,lamps\nUK basic policy,1day\n',
        'jp/certify.csv': 'Application type,Country,Data IDs,Valid for\nresearch,GB,meters lamps readings,90days\n',
        'london/research/consent.csv': 'Owner,*\na,Yes\nb,No\nc,Yes\n',
        ...files,
      },
      edit(federation) {
        Object.assign(federation.model, {
          meters: METER,
          lamps: { id: 'string', watts: 'integer' },
          readings: { id: 'string', owner: 'string', time: 'datetime', kwh: 'number' },
        });
        const { london } = federation.gateways;
        london.data = {
          meters: { broker, service: 'City', path: '/homes', type: 'Meter', timeout: '1s' },
          lamps: { broker, service: 'city', type: 'Lamp', otherAttributes: true },
          readings: { history: broker, service: 'city', path: '/homes', type: 'Meter' },
        };
        london.ngsi = { url: door.url };
        federation.gateways = { london };
        federation.applications = {
          lab: { country: 'JP', type: 'research', wants: { GB: ['meters', 'lamps', 'readings'] } },
        };
        delete federation.countries.US;
        edit(london, federation, broker);
      },
    });
    door.#anchors = anchorsOf(door.world);
    door.key = await door.keyFor('panel');
    return door;
  }

  async close() {
    await this.world.stop();
    this.broker.stop();
  }

  keyFor(name: string, more = {}) {
    return this.world.atGateway((gateway) =>
      createApiKey(gateway, {
        name,
        type: 'research',
        country: 'GB',
        roles: [],
        expiresAt: this.world.now + DAY,
        ...more,
      }),
    );
  }

  meter(id: string, owner: string, more = {}) {
    const at = { type: 'DateTime', value: '2026-01-12T08:41:07.000Z' };
    return this.broker.add(
      { id, type: 'Meter', owner, building: 'A', kwh: 1, at, location: point(51.5014, -0.1419), secret: 7, ...more },
      { path: '/homes' },
    );
  }

  /** A route such as "GET /v2/entities?limit=5". A header that is undefined is left out. */
  call(route: string, body?: unknown, more = {}) {
    const [, method, path] = /^(\S+) (.*)$/.exec(route)!;
    const given = {
      'x-auth-token': this.key,
      'fiware-service': 'city',
      'content-type': body === undefined ? undefined : 'application/json',
      ...more,
    };
    const headers = Object.fromEntries(Object.entries(given).filter(([, value]) => value !== undefined));
    return new Promise<any>((resolve, reject) => {
      (this.url.startsWith('https') ? request : plainRequest)(
        this.url,
        { method, path: path.replaceAll(' ', '%20'), headers, ca: this.#anchors },
        async (response) => {
          const text = Buffer.concat(await response.toArray()).toString();
          const json = text === '' || text.startsWith('<') ? undefined : JSON.parse(text);
          resolve({
            status: response.statusCode,
            headers: response.headers,
            text,
            json,
            error: json?.error,
            count: response.headers['fiware-total-count'],
          });
        },
      )
        .on('error', reject)
        .end(body === undefined || Buffer.isBuffer(body) ? body : JSON.stringify(body));
    });
  }

  async ids(query = '', headers = {}) {
    const { json, text, status } = await this.call(`GET /v2/entities?${query}`, undefined, headers);
    if (status !== 200) throw new Error(text);
    return json.map(({ id }) => id);
  }
}

/** One door for a suite; each test finds an empty broker, and no rules. */
export function useNgsi(options?: Parameters<typeof NgsiEndpoint.open>[0]) {
  const holder = {} as { door: NgsiEndpoint };
  before(async () => void (holder.door = await NgsiEndpoint.open(options)));
  afterEach(async () => {
    Object.assign(holder.door.broker, {
      entities: [],
      records: [],
      requests: [],
      interfere: () => false,
      historyCap: 10_000,
    });
    await holder.door.world.rules([]);
  });
  after(() => holder.door?.close());
  return holder;
}
