import assert from 'node:assert/strict';
import fc from 'fast-check';
import { Policy } from '../../../policies/policy.js';
import { exportTables } from '../../../policies/tools/xacml-export.js';
import { XacmlGate } from '../../../policies/xacml/gate.js';
import { obligedEnd } from '../../../policies/xacml/obligations.js';

const DATA = ['steps', 'Weight', 'rain'];
const period = fc.constantFrom('0', '30s', '2h', '30days', '1mo', '1y');
const expiry = fc.oneof(
  period,
  fc.dictionary(fc.constantFrom('JP', 'UK', 'DE', 'NO', 'EU', 'EEA', '*'), period, { minKeys: 1 }).map((cell) =>
    Object.entries(cell)
      .map((pair) => pair.join(' '))
      .join('/'),
  ),
);
const tableOf = (kind: 'expiry' | 'privacy', cell: fc.Arbitrary<string>) =>
  fc
    .tuple(
      fc.constantFrom(null, null, 'Research'),
      fc.shuffledSubarray([...DATA, '*'], { minLength: 1 }),
      fc.array(fc.array(fc.oneof(fc.constant(''), cell, cell), { minLength: 4, maxLength: 4 }), { maxLength: 2 }),
    )
    .map(([type, columns, rows]) => ({
      kind,
      file: `${kind}.csv`,
      type,
      columns,
      rows: rows.map((cells, row) => ({
        row: row + 2,
        rule: `<rule> & "${row}"`,
        cells: cells.slice(0, columns.length),
      })),
    }));
const layer = fc.tuple(
  tableOf('expiry', expiry),
  tableOf('privacy', fc.constantFrom('Privacy', 'Non-privacy', 'Non-privacy')),
);

describe('tables exported as XACML', () => {
  it('give the decision, the expiry and the privacy class that the tables give, on random tables', () => {
    const seen = { denied: 0, privacy: 0, open: 0 };
    fc.assert(
      fc.property(
        layer,
        layer,
        fc.constantFrom('2027-01-31', '2027-02-01', '2028-03-01').map(Date.parse),
        (national, local, at) => {
          const layers = [
            { folder: 'national', tables: national },
            { folder: 'local', tables: local },
          ];
          const policy = new Policy(layers);
          const gate = new XacmlGate([
            { folder: 'exported', xacml: [{ file: 'tables.xml', type: null, text: exportTables(layers) }] },
          ]);
          for (const type of ['research', 'marketing'])
            for (const country of ['JP', 'GB', 'DE', 'FR', 'NO', 'IS', 'US'])
              for (const dataId of [...DATA, 'other']) {
                const question = { type, country, dataId };
                const { expiresAt, privacy } = policy.tables.decide(question, at);
                const ruling = gate.rule(question, 'read', at);
                assert.deepEqual(
                  ruling.denial ? null : [obligedEnd(ruling, at), ruling.privacy],
                  expiresAt && [expiresAt, privacy],
                  JSON.stringify(question),
                );
                seen[expiresAt === null ? 'denied' : privacy ? 'privacy' : 'open']++;
              }
        },
      ),
      { seed: 9, numRuns: 300 },
    );
    assert.ok(Math.min(...Object.values(seen)) > 300, JSON.stringify(seen));
  });
});
