import assert from 'node:assert/strict';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { stringify } from 'yaml';
import { freePort } from '../../cli/federation/layout.js';
import { Client, Wallet } from '../../client/index.js';
import { writePrivateFile } from '../../home/files.js';
import { readPolicyFolder } from '../../policies/tables/folder.js';
import { issueCredential } from '../../privacy-ca/credentials.js';
import { grantAttributes } from '../../privacy-ca/groups/members.js';
import { formatTime } from '../../protocol/time.js';
import { folderWith } from '../support/files.js';
import { NgsiEndpoint } from '../support/ngsi.js';
import { enrolled } from '../support/sensors.js';
import { keeps } from '../support/vendors.js';
import { DAY } from '../support/world.js';
import { Ledger, type Receipt } from './ledger.js';
import {
  APPLICATIONS,
  CALLERS,
  COUNTRIES,
  DATA_IDS,
  KEY_HOLDERS,
  MINIMUM_OWNERS,
  Model,
  OWNERS,
  type Rule,
  TYPES,
} from './model.js';

const STANDING_RULES = [
  { for: { role: 'device' }, data: ['air', 'roads'], allow: 'write' },
  { for: { application: Object.keys(KEY_HOLDERS) }, data: 'meters', allow: 'write' },
  { data: '*', allow: 'delegate' },
  { data: 'roads', share: 'police' },
  { for: { credential: 'over18' }, data: 'roads', allow: 'read' },
];

export function rulesFor(rules: Rule[]) {
  const written = rules.map((rule) =>
    'hideFrom' in rule
      ? { for: { country: rule.hideFrom }, data: rule.data, hide: 'note' }
      : { for: { application: rule.reader }, data: rule.data, allow: 'read', where: `value>=${rule.least}` },
  );
  return [...STANDING_RULES, ...written].map((rule, index) => ({ name: `rule ${index}`, ...rule }));
}

export function expiryTable(closed = new Set<string>()) {
  const cells = DATA_IDS.map((data) =>
    COUNTRIES.map((country) => `${country} ${closed.has(`${data} ${country}`) ? '0' : '2h'}`).join('/'),
  );
  return `Rule,${DATA_IDS}\nUK,${cells}\n`;
}

/** One gateway with every door open, and the model of it. */
export class Stage {
  model = new Model();
  ledger = new Ledger();
  door!: NgsiEndpoint;
  keys: Record<string, string> = {};
  devices: Record<string, Record<string, Awaited<ReturnType<typeof enrolled>>>> = { air: {}, roads: {} };
  wallets: Record<string, Wallet> = {};
  /** Each subscriber's cursor, and how many readings there were when it was given. */
  places: Record<string, { cursor: string; passed: number }> = {};
  notified: any[] = [];
  callbackUrl = '';
  ownerOf = new Map<string, string>();
  #serial = 0;
  #logged = 0;
  #clients: Record<string, Client> = {};
  #callback = createServer(async (request, response) => {
    this.notified.push(...JSON.parse(Buffer.concat(await request.toArray()).toString()).data);
    response.end();
  });

  get world() {
    return this.door.world;
  }

  /** TLS goes by the real clock, which the world's must not pass. */
  async open(ago = 0) {
    await this.#start(ago);
    await this.#enrol();
  }

  async close() {
    for (const client of Object.values(this.#clients)) client.close();
    for (const device of Object.values(this.devices).flatMap(Object.values)) device.close();
    this.#callback.close();
    await this.door?.close();
  }

  /** It lasts through restarts, and keeps its tokens. */
  client(name: string) {
    return (this.#clients[name] ??= new Client({ home: this.world.home(name), clock: this.world.clock }));
  }

  /** Notes in the ledger what a caller has just been given, and returns its rows. */
  received<Rows extends any[] | undefined>(
    application: string,
    dataId: string,
    rows: Rows,
    more: Partial<Receipt> = {},
  ) {
    const receipt = { application, ...CALLERS[application], dataId, time: this.world.now, way: 'gateway', ...more };
    if (rows) this.ledger.receipts.push({ ...receipt, rows: rows.map(({ owner }) => owner) });
    return rows;
  }

  newRow(owner: string, value = (this.#serial * 37) % 100) {
    const id = `r${++this.#serial}`;
    return { id, owner, value, note: `note-${id}` };
  }

  /** The entries since the last call, with owners in place of their pseudonyms. */
  newEntries() {
    const rows = this.world.sql(
      'london',
      `select entry, owners from audit where position >= ${this.#logged} order by position`,
    );
    this.#logged += rows.length;
    return rows.map(({ entry, owners }) => ({
      ...JSON.parse(entry),
      owners: (owners ?? '')
        .split(' ')
        .filter(Boolean)
        .map((one) => this.ownerOf.get(one))
        .sort(),
    }));
  }

  /** Returns whether the gateway took it. */
  async writeReading(data: string, owner: string, coap = false) {
    const { model, world } = this;
    const row = this.newRow(owner);
    const { id, value, note } = row;
    const failure = await this.devices[data][owner]
      .write(data, [{ id, value, note, time: formatTime(++world.now) }], { coap })
      .then(
        () => undefined,
        (error) => error,
      );
    model.now = world.now;
    assert.equal(
      failure?.kind,
      model.isOpen(data, 'GB') && !model.hides(data, 'GB') && !model.erased.has(owner) ? undefined : 'refused',
      failure?.stack,
    );
    if (!failure) model.rows[data].push(row);
    return failure ? undefined : row;
  }

  policyOf(folder: string) {
    return readPolicyFolder(join(this.world.folder, folder));
  }

  async #start(ago: number) {
    const { model } = this;
    await once(this.#callback.listen(0, '127.0.0.1'), 'listening');
    this.callbackUrl = `http://127.0.0.1:${(this.#callback.address() as any).port}/`;
    const coap = `coap://127.0.0.1:${await freePort()}`;
    for (const data of ['steps', 'meters'])
      model.rows[data] = [...OWNERS, ...OWNERS].map((owner) => this.newRow(owner));
    model.rows.profile = OWNERS.map((owner) => this.newRow(owner));
    const certify = `Application type,Country,Data IDs,Valid for\n${TYPES.map((type) => `${type},GB,${DATA_IDS.join(' ')},1y\n`).join('')}`;
    // The last owner has never decided, except by sharing a profile.
    const consent = `Owner,steps,meters,air\n${OWNERS.slice(0, -1)
      .map((owner) => `${owner},Yes,Yes,Yes\n`)
      .join('')}`;
    for (const type of TYPES)
      for (const data of ['steps', 'meters', 'air', 'profile'])
        for (const owner of data === 'profile' ? OWNERS : OWNERS.slice(0, -1))
          model.consent.set(`${owner} ${type} ${data}`, {});
    this.door = await NgsiEndpoint.open({
      scheme: 'http',
      ago,
      files: {
        'gb/expiry.csv': expiryTable(),
        'gb/privacy.csv': 'Rule,roads,*\nUK,Non-privacy,Privacy\n',
        'gb/cache.csv': 'Rule,steps\nUK,1day\n',
        'jp/certify.csv': certify,
        'us/certify.csv': certify,
        'london/rules.yaml': stringify(rulesFor([])),
        ...Object.fromEntries(TYPES.map((type) => [`london/${type}/consent.csv`, consent])),
        'steps.csv': ['id,owner,value,note,time', ...model.rows.steps.map((row) => `${Object.values(row)},`)].join(
          '\n',
        ),
      },
      edit: (london, federation, broker) => {
        federation.countries.US = { policy: 'us' };
        for (const data of DATA_IDS)
          federation.model[data] = {
            id: 'string',
            owner: 'string',
            time: 'datetime',
            value: 'integer',
            note: 'string',
          };
        london.data = {
          steps: { file: 'steps.csv' },
          meters: { broker, service: 'city', type: 'Meter' },
          air: { devices: 'sensor' },
          roads: { devices: 'loop' },
          profile: { personal: true },
        };
        Object.assign(london, {
          minimumOwners: MINIMUM_OWNERS,
          coap: { url: coap },
          streams: { roads: { data: 'roads' } },
        });
        london.ngsi.callbacks = Object.entries(KEY_HOLDERS).map(([application, { country }]) => ({
          application,
          country,
          url: this.callbackUrl,
        }));
        federation.applications = Object.fromEntries(
          Object.entries(APPLICATIONS).map(([name, one]) => [name, { ...one, wants: { GB: [...DATA_IDS] } }]),
        );
      },
    });
    model.now = this.world.now;
    for (const row of model.rows.meters) this.door.broker.add({ ...row, type: 'Meter' });
  }

  async #enrol() {
    const { model, world } = this;
    const { of } = await world.atGateway((gateway) => gateway.pseudonyms());
    for (const { owner, ...values } of model.rows.profile) {
      this.ownerOf.set(of(owner), owner);
      for (const [name, value] of Object.entries(values))
        await keeps(
          world,
          owner,
          name,
          String(value),
          TYPES.map((type) => ({ type })),
        );
      this.devices.air[owner] = await enrolled(world, owner, 'sensor');
      this.devices.roads[owner] = await enrolled(world, owner, 'loop');
      for (const data of ['air', 'roads']) await this.writeReading(data, owner);
    }
    for (const name of Object.keys(KEY_HOLDERS)) await this.issueKey(name);
    for (const name of ['lab', 'ads']) {
      await world.atCa('GB', (ca) => grantAttributes(ca, { name }, ['police']));
      const [file, { country }] = [join(folderWith(), 'wallet'), APPLICATIONS[name]];
      writePrivateFile(
        file,
        JSON.stringify(await world.atCa(country, (ca) => issueCredential(ca, { over18: 'true' }))),
      );
      this.wallets[country] = new Wallet({ file, clock: world.clock });
    }
    this.newEntries();
  }

  async issueKey(name: string) {
    this.keys[name] = await this.door.keyFor(name, { ...KEY_HOLDERS[name], expiresAt: this.world.now + 300 * DAY });
  }

  get anchor() {
    return readFileSync(join(this.world.home('GB'), 'ca.pem'), 'utf8');
  }
}
