import assert from 'node:assert/strict';
import fc from 'fast-check';
import { QuoteScanner } from '../../../formats/csv-quotes.js';
import { refused } from '../../support/checks.js';
import { recordsOf } from '../../support/records.js';

const FIELDS = { a: 'string', b: 'string', c: 'string' };

describe('stray spaces in a CSV file', () => {
  for (const separator of [',', ';', '\t']) {
    it(`change no value beside ${JSON.stringify(separator)}, on either side of its quotes`, async () => {
      const spaces = [' ', '  ', '\t', '\u3000', '\u00a0', '\u200b'].filter((space) => space !== separator);
      const line = (space: string, cells: string[]) => cells.map((cell) => space + cell + space).join(separator);
      const lines = spaces.map((space) => line(space, ['"0041"', `"x${separator} ""y"" \nz"`, '""']));
      assert.deepEqual(
        await recordsOf('a.csv', [line(' ', ['"a"', 'b', '"c"']), ...lines].join('\n'), FIELDS),
        spaces.map(() => ['0041', `x${separator} "y" \nz`, null]),
      );
    });
  }

  it('leave quotation marks alone that are part of a value', async () => {
    assert.deepEqual(await recordsOf('a.csv', 'a,b,c\n"Big" Joe,5" ,"""x"" "\n', FIELDS), [['"Big" Joe', '5"', '"x"']]);
  });

  it('do not hide a quotation mark that is left open', async () => {
    await refused(
      recordsOf('a.csv', 'a,b,c\n1, "2,3\n4,5,6\n', FIELDS),
      'input-invalid',
      /row 2, column 2.*not closed/,
    );
  });

  it('are found alike wherever the text is cut into pieces', () => {
    const text = fc.string({ unit: fc.constantFrom('"', '"', ',', ' ', '\n', '\r', 'x'), maxLength: 30, size: 'max' });
    const scanned = (...pieces: string[]) => {
      const scanner = new QuoteScanner(',');
      return pieces.map((piece) => scanner.write(piece)).join('') + scanner.end();
    };
    const property = fc.property(text, text, (a, b) => assert.equal(scanned(a, b), scanned(a + b)));
    fc.assert(property, { seed: 20261225, numRuns: 2000 });
  });
});
