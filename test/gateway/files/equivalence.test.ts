import assert from 'node:assert/strict';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import iconv from 'iconv-lite';
import { readRecords } from '../../../formats/records.js';
import { recordFiles } from '../../../gateway/sources/files/settings.js';
import { all } from '../../support/checks.js';
import { readFiles } from '../../support/files.js';
import { Loads, rowsIn } from '../../support/loads.js';

const SEED = Number(process.env.SEKISHO_TEST_SEED ?? 20261225);
const RUNS = Math.ceil(20 * Number(process.env.SEKISHO_TEST_SCALE ?? 1));
const FIELDS = { n: 'number', day: 'date', note: 'string' };

const mostly = <T>(usual: T[], rare: T[]) =>
  fc.oneof({ arbitrary: fc.constantFrom(...usual), weight: 12 }, { arbitrary: fc.constantFrom(...rare), weight: 1 });

/** Cells that settle a convention, depend on one, or break one. */
const ROW = fc.record({
  owner: fc.nat(150).map((n) => `o${n}`),
  n: mostly(['1', '2', '', '1.234'], ['1,5', '1.5', '1,234', 'x']),
  day: mostly(['2026-01-02', ''], ['03/04/2026', '13/04/2026', '04/13/2026']),
  note: mostly(['plain', '', 'two\nlines', 'say "hi"', 'a;b,c'], ['ありがとうございます', 'Müller', '\0']),
  form: mostly(['row'], ['blank', 'total', 'long']),
});
const STYLE = fc.record({
  kind: fc.constantFrom(',', ';', '\t', 'jsonl'),
  end: fc.constantFrom('\n', '\r\n', '\r'),
  encoding: fc.constantFrom('utf-8', 'utf-8', 'utf-16le', 'shift_jis'),
  ownerList: mostly([false, false, true], [true]),
});
const STEP = fc.record({
  action: mostly(['append', 'append', 'append', 'replace'], ['remove', 'restart', 'expire']),
  file: fc.constantFrom('b', 'b', 'b', 'a', 'c', 'd'),
  rows: fc.array(ROW, { maxLength: 3 }),
  /** Where the writer pauses, and for how many looks. */
  cut: fc.nat(),
  pause: mostly([0, 1, 2], [40]),
});

function bytesOf({ kind, end, encoding }, rows: any[], withHeader: boolean) {
  const quoted = (cell: string) =>
    /["\n]/.test(cell) || cell.includes(kind) ? `"${cell.replaceAll('"', '""')}"` : cell;
  const lineOf = ({ form, ...row }) => {
    if (form === 'blank') return '';
    const cells = form === 'total' ? { owner: 'Total', n: '3', day: '', note: '' } : row;
    const whole = form === 'long' ? { ...cells, more: 'x' } : cells;
    return kind === 'jsonl' ? JSON.stringify(whole) : Object.values<string>(whole).map(quoted).join(kind);
  };
  const header = withHeader && kind !== 'jsonl' ? [['owner', ...Object.keys(FIELDS)].join(kind)] : [];
  const text = [...header, ...rows.map(lineOf)].map((line) => line + end).join('');
  return iconv.encode(text, encoding, { addBOM: withHeader && encoding === 'utf-16le' });
}

/** What reading each file whole gives: the rows, or the first bad file's fault. */
async function readWhole(folder: string, ownerList: boolean) {
  const [rows, listed] = [[] as string[], new Map()];
  const faults: string[] = [];
  for (const name of readdirSync(folder).sort()) {
    const file = join(folder, name);
    const settings = ownerList
      ? { model: {}, data: {}, owners: { file, attributes: FIELDS } }
      : { model: { data: { owner: 'string', ...FIELDS } }, data: { data: { file } } };
    const [spec] = recordFiles(settings as any, folder).values();
    await all(readRecords(spec, undefined, { listed })).then(
      (batches) => rows.push(...batches.flat().map((values) => values.join(' '))),
      (error) => faults.push(error.message.replaceAll(`${folder}/`, '')),
    );
  }
  return { rows, faults };
}

describe('a load that has followed its files step by step', () => {
  it('has the rows, or the fault, that reading them whole gives, and its earlier versions keep theirs', async () => {
    const seen = { inPlace: 0, newTable: 0, faults: 0 };
    const property = fc.asyncProperty(STYLE, fc.array(STEP, { minLength: 4, maxLength: 8 }), async (style, steps) => {
      const loads = await Loads.open();
      try {
        const { ownerList } = style;
        const extension = style.kind === 'jsonl' ? 'jsonl' : 'csv';
        const start = bytesOf(style, [{ owner: 'first', n: '1', day: '', note: 'plain' }], true);
        const fields = ownerList ? FIELDS : { owner: 'string', ...FIELDS };
        await loads.start(`*.${extension}`, fields, { [`b.${extension}`]: start }, { ownerList });
        let [table, rows] = [await loads.table(), await loads.rows()];
        for (const { action, file, rows: added, cut, pause } of steps) {
          const [name, names] = [`${file}.${extension}`, readdirSync(loads.folder)];
          const sound = readFiles(loads.folder);
          if (action === 'append') {
            const bytes = bytesOf(style, added, !names.includes(name));
            loads.append(name, bytes.subarray(0, cut % (bytes.length + 1)));
            await loads.look(pause);
            loads.append(name, bytes.subarray(cut % (bytes.length + 1)));
          } else if (action === 'replace') loads.replace(name, bytesOf(style, added, true));
          else if (action === 'remove' && names.length > 1) loads.remove(names[cut % names.length]);
          else if (action === 'restart') loads.restart();
          else await loads.expire();

          const fault = await loads.look(12);
          const whole = await readWhole(loads.folder, ownerList);
          assert.equal(fault, whole.faults[0]);
          assert.deepEqual(await rowsIn(table), rows);
          const current = await loads.table();
          assert.equal(current.freshness!.stale, fault !== undefined);
          if (!fault) assert.deepEqual(await loads.rows(), whole.rows);
          if (current.version !== table.version) seen[current.table === table.table ? 'inPlace' : 'newTable']++;
          if (fault) {
            seen.faults++;
            if (!sound.has(name)) loads.remove(name);
            loads.write(Object.fromEntries(sound));
            assert.equal(await loads.look(12), undefined);
          }
          [table, rows] = [await loads.table(), await loads.rows()];
        }
      } finally {
        await loads.db.destroy();
      }
    });
    await fc.assert(property, { seed: SEED, numRuns: RUNS, endOnFailure: true, includeErrorInReport: true });
    assert.ok(
      Object.values(seen).every((count) => count > 2),
      JSON.stringify(seen),
    );
  });
});
