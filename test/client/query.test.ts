import assert from 'node:assert/strict';
import { join } from 'node:path';
import { PartialResultError } from '../../client/index.js';
import { formatTime } from '../../protocol/time.js';
import { all, refused } from '../support/checks.js';
import { readFiles, writeFiles } from '../support/files.js';
import { CONSENTED_NOTES, HOUR, useWorld } from '../support/world.js';

describe("the client's queries", () => {
  const the = useWorld('each');
  const grants = () => the.world.sql('london', 'select * from grants').length;
  const column = async (field: string, options) =>
    (await the.world.query('rain', options)).rows.map((row) => row[field]);

  it("give every gateway's rows, each marked with its origin", async () => {
    const { rows, sources } = await the.world.query('rain', { where: ['mm>0.5'] });
    assert.deepEqual(rows, [
      { day: '2026-01-01', mm: 1.5, _gateway: 'london', _country: 'GB' },
      { day: '2026-01-02', mm: 7, _gateway: 'tokyo', _country: 'JP' },
    ]);
    const asOf = formatTime(the.world.now);
    assert.deepEqual(sources, [
      { gateway: 'london', country: 'GB', status: 'ok', cached: false, asOf, stale: false },
      { gateway: 'tokyo', country: 'JP', status: 'ok', cached: false, asOf, stale: false },
    ]);
  });

  it('merge gateways in order, with empty cells last, also by a field that is not shown', async () => {
    assert.deepEqual(await column('mm', { order: 'mm', pageSize: 1 }), [0, 0.5, 1.5, 7, null]);
    assert.deepEqual(await column('mm', { order: 'mm', descending: true, pageSize: 2 }), [7, 1.5, 0.5, 0, null]);
    assert.deepEqual((await the.world.query('rain', { order: 'day', fields: ['mm'], limit: 2 })).rows, [
      { mm: 1.5, _gateway: 'london', _country: 'GB' },
      { mm: 7, _gateway: 'tokyo', _country: 'JP' },
    ]);
  });

  it('ask for no more rows than the limit', async () => {
    assert.equal((await the.world.query('steps', { limit: 3, pageSize: 2 })).rows.length, 3);
    assert.deepEqual(
      the.world
        .disclosures()
        .filter(({ door }) => door === 'get-data')
        .map(({ rows }) => rows),
      [2, 1],
    );
    assert.deepEqual((await the.world.query('steps', { limit: 0 })).rows, []);
  });

  it('share one token, between queries at the same moment and between processes', async () => {
    const client = the.world.client();
    await Promise.all([1, 2, 3].map(() => all(client.query('steps'))));
    await the.world.query('steps');
    assert.equal(grants(), 1);
  });

  it('renew a token that expires between pages', async () => {
    const notes = [];
    for await (const row of the.world.client().query('steps', { pageSize: 1, cache: false })) {
      notes.push(row.note);
      if (notes.length === 1) {
        // Lets the page that is already under way arrive, so that its time stamp is not overtaken.
        await the.world.query('rain', { from: 'tokyo' });
        the.world.now += 3 * HOUR;
      }
    }
    assert.deepEqual([notes, grants()], [CONSENTED_NOTES, 2]);
  });

  it('replace a token that the platform has forgotten or the disk has spoilt', async () => {
    await the.world.query('steps');
    the.world.sql('platform', 'delete from grants');
    assert.deepEqual((await the.world.query('steps')).notes, CONSENTED_NOTES);
    const folder = join(the.world.home('lab'), 'tokens');
    for (const name of readFiles(folder).keys()) writeFiles(folder, { [name]: 'junk' });
    assert.deepEqual([(await the.world.query('steps')).notes, grants()], [CONSENTED_NOTES, 3]);
  });

  it('give the rows that came, then say that the result is partial, when a gateway is down', async () => {
    await the.world.stop('tokyo');
    const rows = [];
    const reading = async () => {
      for await (const row of the.world.client().query('rain')) rows.push(row);
    };
    const error = await refused(reading, 'partial-result', /Cannot reach tokyo[^]*lacks rows from tokyo/);
    assert.ok(error instanceof PartialResultError);
    assert.deepEqual([rows.length, error.sources.map(({ status }) => status)], [3, ['ok', 'unreachable']]);
    assert.equal((await the.world.query('rain', { allowPartial: true })).sources[1].error?.code, 'peer-unreachable');
  });

  it('do not pass off a gateway that fails halfway as complete', async () => {
    const reading = async () => {
      for await (const row of the.world.client().query('steps', { pageSize: 1, cache: false })) {
        if (row.note === 'row-a1') await the.world.stop('london');
      }
    };
    await refused(reading, 'partial-result');
  });

  it('name the gateway that refuses, beside the one that answers', async () => {
    const { sources } = await the.world.query('rain', { allowPartial: true }, 'ads');
    assert.deepEqual(
      sources.map(({ status, error }) => [status, error?.code]),
      [
        ['ok', undefined],
        ['refused', 'policy-denied'],
      ],
    );
  });

  it('throw typed errors that say what to do', async () => {
    const cases: [string, object, string, string, RegExp][] = [
      ['weight', { allowPartial: true }, 'policy-denied', 'refused', /allows JP 0/],
      ['stpes', {}, 'data-not-certified', 'refused', /Did you mean "steps"/],
      ['steps', { from: 'tokyo' }, 'gateway-unknown', 'invalid', /Choose from: london/],
      ['steps', { were: ['count>1'] }, 'query-invalid', 'invalid', /Did you mean "where"/],
      ['steps', { where: 'count>1' }, 'query-invalid', 'invalid', /"where" must be a list/],
      ['steps', { where: ['count'] }, 'query-invalid', 'invalid', /not a condition/],
      ['rain', { fields: ['cm'], allowPartial: true }, 'query-invalid', 'invalid', /no field "cm"/],
    ];
    for (const [dataId, options, code, kind, wording] of cases) {
      assert.equal((await refused(the.world.query(dataId, options), code, wording)).kind, kind);
    }
    await the.world.stop('platform');
    assert.equal(
      (await refused(the.world.query('steps'), 'peer-unreachable', /Cannot reach the platform/)).kind,
      'unreachable',
    );
  });
});
