import assert from 'node:assert/strict';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Client } from '../../client/index.js';
import { all, eventually } from '../support/checks.js';
import { ok } from '../support/command.js';
import { Fleet } from '../support/fleet.js';
import { needs } from '../support/needs.js';
import { Replicas } from '../support/nginx.js';
import { leaveToTestAll } from '../support/parts.js';
import { Postgres } from '../support/postgres.js';
import { credentialsOf, holderOf, send } from '../support/wire.js';
import { CONSENTED_NOTES, SMALL_FILES } from '../support/world.js';

describe('replicas on PostgreSQL, behind nginx', function () {
  leaveToTestAll();
  this.timeout(180_000);
  let fleet: Fleet, london: Replicas, platform: Replicas;

  before(async function () {
    needs(this, 'PostgreSQL');
    needs(this, 'nginx');
    fleet = new Fleet(false);
    fleet.postgres = await Postgres.create();
    delete fleet.federation.gateways.tokyo;
    delete fleet.federation.applications.ads;
    delete fleet.federation.countries.US;
    await fleet.init();
    await fleet.start('GB', 'JP');
    london = await Replicas.up(fleet, 'london', 'GB');
    platform = await Replicas.up(fleet, 'platform', 'JP');
  });
  after(async () => {
    await platform?.stop();
    await london?.stop();
    await fleet?.stop();
    await fleet?.postgres?.stop();
  });

  const at = (replica: number, signed) =>
    send(fleet, 'london', `${london.urlOf(replica)}/v1/data`, { as: 'platform', ...signed });
  const notesAt = async (replica: number, { sign, token }) => {
    const signed = sign();
    const { rows } = JSON.parse(token.keys.openAnswer(signed.body, (await at(replica, signed)).body).toString());
    return rows.map((row) => row[3]);
  };
  const decide = (answer: string, owner: string) =>
    fleet.run('london', 'consent', 'set', answer, '--owner', owner, '--type', 'research', '--data', 'steps');

  it('honour one token at each, and refuse at one what the other has answered, even at the same moment', async () => {
    const holder = await holderOf(fleet);
    for (const replica of [0, 1]) {
      assert.deepEqual(await notesAt(replica, holder), CONSENTED_NOTES);
      const signed = holder.sign();
      assert.equal((await at(replica, signed)).status, 200);
      assert.equal((await at(1 - replica, signed)).code, 'replay');
    }
    for (let round = 0; round < 20; round++) {
      const signed = holder.sign();
      const answers = await Promise.all([at(0, signed), at(1, signed)]);
      assert.deepEqual(answers.map(({ status }) => status).sort(), [200, 409]);
    }
  });

  it('believe no forwarded certificate but the one that nginx saw', async () => {
    const { cert } = credentialsOf(fleet.home('lab'));
    const headers = { 'x-client-cert': encodeURIComponent(cert), 'x-forwarded-for': '127.0.0.1' };
    for (const base of ['', platform.urlOf(0)])
      assert.equal((await send(fleet, 'platform', `${base}/v1/directory`, { headers })).code, 'certificate-missing');
  });

  it("hold a withdrawal at each at once, and then in each platform replica's cache", async () => {
    const holder = await holderOf(fleet);
    const cachedAt = async (replica: number) => {
      const url = `${platform.urlOf(replica)}/v1/gateways/london/data`;
      const before = fleet.disclosures().length;
      const answer = await send(fleet, 'platform', url, { as: 'lab', ...holder.sign({ cache: true }) });
      assert.deepEqual([answer.status, fleet.disclosures().length], [200, before]);
      return answer.body;
    };
    const stale = await eventually(() => cachedAt(0));
    assert.deepEqual(await eventually(() => cachedAt(1)), stale);

    await decide('no', 'c');
    for (const replica of [0, 1]) assert.deepEqual(await notesAt(replica, holder), ['row-a1', 'row-a2']);
    for (const replica of [0, 1]) await eventually(async () => assert.notDeepEqual(await cachedAt(replica), stale));
    assert.deepEqual((await fleet.query('steps')).notes, ['row-a1', 'row-a2']);
    await decide('yes', 'c');
  });

  it('release nothing unlogged or unconsented, and resume, when one is killed and PostgreSQL crashes under load', async () => {
    const readers = await Promise.all(Array.from({ length: 6 }, () => holderOf(fleet)));
    const received = readers.map(() => 0);
    const wrong: unknown[] = [];
    const withdrawn = new Set(['b', 'd', 'e', null]);
    let loaded = true;
    const load = readers.map(async ({ page }, reader) => {
      while (loaded) {
        const forbidden = new Set(withdrawn);
        await page().then(
          ({ rows }) => {
            received[reader]++;
            wrong.push(...rows.filter(([owner]) => forbidden.has(owner)));
          },
          (error) =>
            /^(store-unavailable|peer-unreachable|overloaded|HTTP 502)$/.test(error.code)
              ? sleep(20)
              : wrong.push(error),
        );
      }
    });
    const flowing = async () => {
      const before = [...received];
      await eventually(() =>
        assert.ok(
          received.every((count, reader) => count > before[reader] + 10),
          'no answers',
        ),
      );
    };

    try {
      await flowing();
      for (const replica of [0, 1])
        assert.ok((await london.answered(replica)) && (await platform.answered(replica)), 'a replica is idle');
      await london.processes[0].stop('SIGKILL');
      await platform.processes[1].stop('SIGKILL');
      await flowing();
      await decide('no', 'a');
      withdrawn.add('a');
      await flowing();

      await fleet.postgres!.stop('SIGQUIT');
      assert.deepEqual([await london.readiness(1), await platform.readiness(0)], [503, 503]);
      const refusal = await at(1, readers[0].sign());
      assert.deepEqual([refusal.status, refusal.code, refusal.headers['retry-after']], [503, 'store-unavailable', '1']);
      await fleet.postgres!.start();
      await flowing();
      assert.deepEqual([await london.readiness(1), await platform.readiness(0)], [200, 200]);

      await Promise.all([london.start(0), platform.start(1)]);
      await eventually(async () =>
        assert.ok((await london.answered(0)) && (await platform.answered(1)), 'a replica is idle'),
      );
    } finally {
      loaded = false;
      await Promise.all(load);
    }

    assert.deepEqual(wrong, []);
    const disclosures = fleet.disclosures().filter(({ door }) => door === 'get-data');
    for (const [reader, { token }] of readers.entries())
      assert.ok(
        disclosures.filter(({ grant }) => grant === token.grant).length >= received[reader],
        'an answer is not in the log',
      );
    const file = join(fleet.folder, 'audit.jsonl');
    await fleet.run('london', 'audit', 'export', file);
    await ok('audit', 'verify', file, '--trust', join(fleet.home('GB'), 'ca.pem'));
    await decide('yes', 'a');
  });

  it("carry a client's query from page to page past the loss of a replica and a restart of PostgreSQL", async () => {
    const client = new Client({ home: fleet.home('lab'), patience: 60_000 });
    const notes: unknown[] = [];
    let restarting;
    try {
      for await (const { note } of client.query('steps', { pageSize: 1, cache: false })) {
        if (notes.push(note) > 1) continue;
        await london.processes[1].stop('SIGKILL');
        await fleet.postgres!.stop();
        restarting = sleep(500).then(() => fleet.postgres!.start());
      }
    } finally {
      await restarting;
      client.close();
    }
    assert.deepEqual(notes, CONSENTED_NOTES);
    await london.start(1);
  });

  it('release no field that their own configuration has dropped, while another replica leads', async () => {
    const holder = await holderOf(fleet);
    await london.processes[1].stop();
    await eventually(() =>
      assert.equal(fleet.sql('london', "select 1 from pg_locks where locktype = 'advisory' and objid = 2").length, 1),
    );
    const { model } = fleet.federation;
    fleet.configure('london', { model: { ...model, steps: { ...model.steps, note: undefined } } });
    await london.start(1);
    fleet.configure('london', { model });
    assert.equal((await at(1, holder.sign())).code, 'source-unavailable');
    await london.processes[1].stop();
    await london.start(1);
  });

  it('have a changed file loaded by whichever is left', async () => {
    for (const replica of [0, 1]) {
      await london.processes[replica].stop('SIGKILL');
      fleet.write({ 'steps.csv': `${SMALL_FILES['steps.csv']}c,2026-01-03,1,row-new${replica}\n` });
      await eventually(async () => {
        const rows = await all(fleet.client().query('steps', { cache: false }));
        assert.equal(rows.at(-1)!.note, `row-new${replica}`);
      });
      await london.start(replica);
    }
  });
});
