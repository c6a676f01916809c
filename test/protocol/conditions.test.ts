import assert from 'node:assert/strict';
import { AddressRanges } from '../../protocol/addresses.js';
import { parseCondition, typeCondition } from '../../protocol/conditions.js';
import { refused } from '../support/checks.js';

describe('conditions', () => {
  const value = (written: string, type) => typeCondition(parseCondition(written), { name: 'f', type }).value;

  it('reads each operator, with or without spaces', () => {
    for (const operator of ['=', '!=', '<', '<=', '>', '>=']) {
      assert.deepEqual(parseCondition(` steps ${operator} 10 `), { field: 'steps', operator, text: '10' });
    }
    assert.equal(parseCondition('note="= a "').text, '= a ');
  });

  it('refuses what is not a field, an operator and a value', async () => {
    for (const written of ['steps', '>=5', 'steps>=', 'steps=>5', 'steps==5', 'steps<>5', 'steps!5']) {
      await refused(() => parseCondition(written), 'query-invalid', /steps>=10000/);
    }
  });

  it("reads a value as its field's type", () => {
    assert.equal(value('f=007', 'string'), '007');
    assert.equal(value('f=-1.5e2', 'number'), -150);
    assert.equal(value('f=true', 'boolean'), 1);
    assert.equal(value('f=2016-04-12T18:30:00+09:00', 'datetime'), Date.UTC(2016, 3, 12, 9, 30));
  });

  it('refuses a value of another type, and a day that does not exist', async () => {
    const wrong = { integer: '1.5', number: '0x10', boolean: 'yes', date: '2026-02-30', datetime: '2026-01-01T10:00' };
    for (const [type, text] of Object.entries(wrong))
      await refused(() => value(`f=${text}`, type), 'query-invalid', /"f" takes/);
  });
});

describe('address ranges', () => {
  it('hold their addresses and no others', () => {
    const ranges = new AddressRanges(['192.0.2.0/25', '2001:db8::/32', '127.0.0.1']);
    const held = ['192.0.2.127', '192.0.2.128', '2001:db8::1', '2001:db9::1', '127.0.0.1', '127.0.0.2', 'x'].map(
      (address) => ranges.includes(address),
    );
    assert.deepEqual(held, [true, false, true, false, true, false, false]);
  });

  it('refuse what is no address', async () => {
    for (const range of ['192.0.2.0/33', 'localhost', '192.0.2', ''])
      await refused(() => new AddressRanges([range]), 'input-invalid');
  });
});
