import assert from 'node:assert/strict';
import { refused } from '../../support/checks.js';
import { useNgsi } from '../../support/ngsi.js';

describe('a history in QuantumLeap', () => {
  const the = useNgsi();
  const at = (minute: number) => new Date(Date.UTC(2026, 0, 12, 8, minute)).toISOString();
  const shown = (minute: number) => at(minute).replace('Z', '+00:00');
  const get = async (path: string) => (await the.door.call(`GET /history/v2/${path}`)).json;
  beforeEach(() => {
    for (let minute = 0; minute < 90; minute++)
      for (const owner of 'abc')
        the.door.broker.records.push({
          type: 'Meter',
          id: `m-${owner}`,
          time: at(minute),
          values: { owner, kwh: minute, unlisted: 'leak' },
        });
  });

  it("is read by entity and by type, in QuantumLeap's shapes", async () => {
    const heading = { entityType: 'Meter', type: 'Meter' };
    const series = { index: [shown(88), shown(89)], values: [88, 89] };
    assert.deepEqual(await get('entities/m-a/attrs/kwh?lastN=2'), {
      entityId: 'm-a',
      id: 'm-a',
      ...heading,
      attrName: 'kwh',
      ...series,
    });
    assert.deepEqual(await get(`entities/m-a/attrs/kwh/value?fromDate=${at(88)}`), series);
    assert.deepEqual(await get('entities/m-c/value?offset=1&limit=1'), {
      index: [shown(1)],
      attributes: [
        { attrName: 'kwh', values: [1] },
        { attrName: 'owner', values: ['c'] },
      ],
    });
    const entities = ['m-a', 'm-c'].map((entityId) => ({
      entityId,
      index: [shown(0)],
      attributes: [{ attrName: 'kwh', values: [0] }],
    }));
    assert.deepEqual(await get(`types/Meter?attrs=kwh&toDate=${at(0)}`), { ...heading, entities });
    assert.deepEqual(await get('types/Meter/attrs/kwh/value?id=m-c,m-b&lastN=2'), {
      values: [{ entityId: 'm-c', ...series }],
    });
    const { id, toDate } = {
      ...Object.fromEntries(the.door.broker.requests.flatMap(({ url }) => [...url.searchParams])),
    };
    assert.deepEqual([id, toDate], ['m-c,m-b', at(0)]);
  });

  it('says "Not Found" alike for no records and for withheld ones, and refuses to aggregate', async () => {
    const absent = await get('entities/m-z');
    assert.deepEqual(
      [absent.error, await get('entities/m-b'), await get('entities/m-a/attrs/unlisted')],
      ['Not Found', absent, absent],
    );
    assert.match((await get('types/Meter?aggrMethod=sum')).description, /does not take the parameter aggrMethod/);
    assert.equal((await get('types/Meter?fromDate=soon')).error, 'BadRequest');
  });

  it('coarsens the index, and compares dates after that', async () => {
    await the.door.world.rules([{ name: 'r', data: 'readings', coarsen: { time: '1h' } }]);
    const { index } = await get(`entities/m-a/attrs/kwh?fromDate=${at(1)}`);
    assert.deepEqual([index.length, new Set(index)], [30, new Set([shown(60)])]);
    assert.equal((await get(`entities/m-a/attrs/kwh?toDate=${at(0)}`)).values.length, 60);
    await the.door.world.rules([{ name: 'r', data: 'readings', hide: 'time' }]);
    assert.equal((await get('entities/m-a')).error, 'Forbidden');
  });

  it('gives Get Data every record once, through ties, copies, and a server that cuts answers short', async () => {
    const { broker, world } = the.door;
    broker.records.push(broker.records[0]);
    broker.historyCap = 50;
    const { rows } = await world.query('readings', { pageSize: 7, cache: false });
    const expected = broker.records
      .filter(({ id }) => id !== 'm-b')
      .map(({ id, values }: any) => `${id} ${values.kwh}`);
    assert.deepEqual(rows.map(({ id, kwh }) => `${id} ${kwh}`).sort(), expected.sort());
  });

  it('does not take a failure of its database for the end', async () => {
    const { broker, world } = the.door;
    broker.historyCap = 50;
    broker.interfere = (response, url) => url.searchParams.has('fromDate') && Boolean(response.end('[]'));
    await refused(world.query('readings', { cache: false }), 'source-unavailable');
  });

  it("does not take another server's 404 for an empty history", async () => {
    the.door.broker.interfere = (response) => Boolean(response.writeHead(404).end('{"error":"NotFound"}'));
    assert.equal((await get('types/Meter')).error, 'ServiceUnavailable');
  });
});
