import assert from 'node:assert/strict';
import { explain } from '../../policies/explain.js';
import { Policy } from '../../policies/policy.js';
import { formatExpiry, parseExpiry } from '../../policies/tables/expiry-cell.js';
import { readPolicyFolders } from '../../policies/tables/folder.js';
import { refused } from '../support/checks.js';
import { folderWith } from '../support/files.js';
import { asking } from '../support/policy.js';

describe('table decisions', () => {
  describe("on the core paper's example tables", () => {
    const tables = {
      'expiry.csv': 'No,Data 1,Data N\n1,UK 0/JP 2mo,UK 0/JP 0\n2,UK 1h/JP 2h,UK 0/JP 0\n',
      'privacy.csv': 'No,Data 1,Data N\n1,Non-privacy,Privacy\n2,Privacy,Privacy\n',
      'cache.csv': 'No,Data 1,Data N\n1,2mo,5days\n2,2mo,2wk\n',
    };

    it('give Data 1 to JP for 2 h as privacy data, and cite the rows', async () => {
      const { decidedBy, ...decision } = (await asking(tables))('Data 1', 'JP');
      assert.deepEqual(decision, {
        allowed: true,
        expiresAt: '2027-01-31T02:00:00Z',
        privacy: true,
        cacheUntil: '2027-03-31T00:00:00Z',
      });
      assert.deepEqual(
        Object.values(decidedBy).map(({ file, row, rule, says }: any) => [file, row, rule, says]),
        [
          ['expiry.csv', 3, '2', 'JP 2h'],
          ['privacy.csv', 3, '2', 'Privacy'],
          ['cache.csv', 2, '1', '2mo'],
        ],
      );
    });

    it('give the UK nothing of Data 1, and Data N to nobody', async () => {
      const ask = await asking(tables);
      for (const [dataId, country] of [
        ['Data 1', 'UK'],
        ['Data 1', 'GB'],
        ['Data N', 'UK'],
        ['Data N', 'JP'],
        ['Data N', 'US'],
      ]) {
        const { allowed, expiresAt, cacheUntil, decidedBy } = ask(dataId, country);
        assert.deepEqual([allowed, expiresAt, cacheUntil, decidedBy.expiry?.row], [false, null, null, 2]);
      }
    });
  });

  it('take the country, else the EU, else the EEA, else *, else 0', async () => {
    const ask = await asking({ 'expiry.csv': 'Rule,a,b\nr,* 4h/EEA 3h/EU 2h/DE 1h,DE 1h\n' });
    assert.deepEqual(
      ['DE', 'FR', 'NO', 'GB'].map((country) => ask('a', country).decidedBy.expiry?.says),
      ['DE 1h', 'FR 2h', 'NO 3h', 'GB 4h'],
    );
    assert.equal(ask('b', 'FR').decidedBy.expiry?.says, 'FR 0');
  });

  it('deny where no row speaks, and pass over a blank cell', async () => {
    const ask = await asking({ 'expiry.csv': 'Rule,a,b\nr1,,\nr2,1h,\n' });
    assert.equal(ask('a').expiresAt, '2027-01-31T01:00:00Z');
    for (const dataId of ['b', 'unlisted', 'constructor']) {
      assert.deepEqual([ask(dataId).allowed, ask(dataId).decidedBy.expiry], [false, null]);
    }
  });

  it('use * only for data IDs that the same table does not list', async () => {
    const ask = await asking({ 'expiry.csv': 'Rule,a,*\nr,,1h\n' }, { 'expiry.csv': 'Rule,a,b\nr,5h,5h\n' });
    assert.deepEqual([ask('a').expiresAt, ask('b').expiresAt], ['2027-01-31T05:00:00Z', '2027-01-31T01:00:00Z']);
  });

  it('end a month on its last day, and compare periods by where they end', async () => {
    const ask = await asking({ 'expiry.csv': 'Rule,a,b\nmonth,1mo,1y\ndays,30days,\n' });
    assert.equal(ask('a').expiresAt, '2027-02-28T00:00:00Z');
    assert.equal(ask('a').decidedBy.expiry?.rule, 'month');
    assert.equal(ask('a', 'JP', { at: '2027-03-01T00:00:00Z' }).decidedBy.expiry?.rule, 'days');
    assert.equal(ask('b', 'JP', { at: '2028-02-29T12:00:00Z' }).expiresAt, '2029-02-28T12:00:00Z');
  });

  it('let a local row tighten a national one, never loosen it', async () => {
    const ask = await asking(
      {
        'expiry.csv': 'Rule,a,b\nnational,JP 0,JP 1y\n',
        'privacy.csv': 'Rule,a,b\nnational,Privacy,Non-privacy\n',
        'cache.csv': 'Rule,b\nnational,0\n',
      },
      {
        'expiry.csv': 'Rule,a,b\nlocal,JP 1y,JP 1h\n',
        'privacy.csv': 'Rule,a,b\nlocal,Non-privacy,Privacy\n',
        'cache.csv': 'Rule,b\nlocal,1y\n',
      },
    );
    assert.deepEqual([ask('a').allowed, ask('a').privacy], [false, true]);
    assert.deepEqual([ask('b').expiresAt, ask('b').privacy, ask('b').cacheUntil], ['2027-01-31T01:00:00Z', true, null]);
  });

  it('call data non-privacy only where a row says so', async () => {
    const ask = await asking({ 'privacy.csv': 'Rule,a,b\nr1,Non-privacy,\nr2,,\n' });
    assert.deepEqual([ask('a').privacy, ask('b').privacy], [false, true]);
  });

  it("apply a type's rows to that type alone", async () => {
    const ask = await asking({ 'expiry.csv': 'Rule,a\nall,1y\n', 'Research/expiry.csv': 'Rule,a\nown,0\n' });
    assert.equal(ask('a').decidedBy.expiry?.file, 'Research/expiry.csv');
    assert.deepEqual([ask('a').allowed, ask('a', 'JP', { type: 'other' }).allowed], [false, true]);
  });

  it('refuse an unknown country rather than let it fall under *', async () => {
    const ask = await asking({ 'expiry.csv': 'Rule,a\nr,* 1y\n' });
    for (const country of ['XX', 'EU', '']) await refused(() => ask('a', country), 'input-invalid');
  });
});

describe('a policy', () => {
  it('lists the types, data IDs and destinations that its tables name', async () => {
    const folder = folderWith({
      'cache.csv': 'Rule,rain\nr,1h\n',
      'expiry.csv': 'Rule,steps\nr,JP 1h/EU 2h\n',
      'shop/expiry.csv': 'Rule,size\nr,US 1h\n',
      'bank/privacy.csv': 'Rule,age\nr,Privacy\n',
    });
    const { types, dataIds, destinations } = new Policy(
      (await readPolicyFolders([folder])).map((one) => ({ ...one, tables: one.tables.toReversed() })),
    ).tables;
    assert.deepEqual(
      [types, dataIds.slice(0, 2).sort(), dataIds.slice(2), destinations.sort()],
      [
        ['bank', 'shop'],
        ['size', 'steps'],
        ['age', 'rain'],
        ['EU', 'JP', 'US'],
      ],
    );
  });

  it("lets a source's nature tighten the tables", async () => {
    const policy = new Policy(
      await readPolicyFolders([
        folderWith({
          'expiry.csv': 'Rule,a\nr,1h\n',
          'cache.csv': 'Rule,a\nr,1h\n',
          'privacy.csv': 'Rule,a\nr,Non-privacy\n',
        }),
      ]),
    );
    const judged = (alwaysPrivacy: boolean, neverCached: boolean) => {
      const { privacy, cacheUntil } = explain(
        policy,
        { type: 't', country: 'JP', dataId: 'a', source: { alwaysPrivacy, neverCached } },
        0,
      );
      return [privacy, cacheUntil];
    };
    assert.deepEqual(
      [judged(false, false), judged(true, false), judged(false, true)],
      [
        [false, 3_600_000],
        [true, 3_600_000],
        [false, null],
      ],
    );
  });

  it('passes over empty parts of an expiry cell, and says what is wrong with one that has none or lacks a separator', () => {
    assert.equal(formatExpiry(parseExpiry('JP 1h; ;Guinea-Bissau : 2h/')), 'JP 1h/GW 2h');
    assert.throws(() => parseExpiry(' / '), /Write a period for each country/);
    for (const cell of ['JP 0 UK 2h', 'JP 2days UK 2h']) assert.throws(() => parseExpiry(cell), /between countries/);
  });
});
