import assert from 'node:assert/strict';
import { join } from 'node:path';
import fc from 'fast-check';
import { readRecords } from '../../formats/records.js';
import { readPolicyFolder } from '../../policies/tables/folder.js';
import { all } from '../support/checks.js';
import { folderWith } from '../support/files.js';
import { fullWidth, LAYOUTS, saved } from '../support/forms.js';
import { workbook } from '../support/workbook.js';

const dataIds = ['steps', 'weight', 'rain'];

/** What a folder says, without where it says it. */
async function meaningOf(files, inside = '') {
  const { tables, consent, certify } = await readPolicyFolder(join(folderWith(files), inside), { dataIds });
  return {
    tables: Object.fromEntries(
      tables.map(({ kind, columns, rows }) => [kind, [columns, ...rows.map(({ rule, cells }) => [rule, ...cells])]]),
    ),
    consent: consent.map((list) => [list.type, ...dataIds.map((dataId) => [...list.answersFor(dataId)])]),
    certify: certify.map(({ type, destination, dataIds, validFor }) => [type, destination, dataIds, validFor]),
  };
}

describe('a table in any form', () => {
  const grids = (name: string) => ({
    expiry: [
      ['Rule', 'steps', '*'],
      [name, 'UK 1h/JP 2h', ''],
      ['second', 'JP 0', '5days'],
    ],
    certify: [
      ['Application type', 'Country', 'Data IDs', 'Valid for'],
      ['research', 'UK', 'steps rain', '90days'],
    ],
    'research/consent': [
      ['Owner ID', 'steps', 'weight'],
      ['007', 'Yes', 'No'],
      ['7', '', 'Yes'],
    ],
    data: [
      ['owner', 'kg', 'note'],
      ['007', '60.5', name],
      ['7', '', 'x'],
    ],
  });
  const check = async (save: (rows: string[][]) => Buffer, { name = 'basic', extension = 'csv' } = {}) => {
    const { data, ...tables } = grids(name);
    const files = Object.entries(tables).map(([table, rows]) => [`${table}.${extension}`, save(rows)]);
    assert.deepEqual(await meaningOf(Object.fromEntries(files)), {
      tables: {
        expiry: [
          ['steps', '*'],
          [name, 'GB 1h/JP 2h', ''],
          ['second', 'JP 0', '* 5days'],
        ],
      },
      consent: [
        [
          'research',
          [['007', true]],
          [
            ['007', false],
            ['7', true],
          ],
          [],
        ],
      ],
      certify: [['research', 'GB', ['steps', 'rain'], '90days']],
    });
    const file = join(folderWith({ [`data.${extension}`]: save(data) }), `data.${extension}`);
    for (const owner of [
      { column: 'owner', ids: 'owner' },
      { column: null, ids: 'key' },
    ] as const) {
      const columns = [
        { name: 'owner', type: 'string', ...owner },
        { name: 'kg', type: 'number', column: 'kg' },
        { name: 'note', type: 'string', column: 'note' },
      ] as any;
      assert.deepEqual((await all(readRecords({ file, columns }))).flat(), [
        ['007', 60.5, name],
        ['7', null, 'x'],
      ]);
    }
  };

  for (const encoding of ['utf-8', 'utf-16le', 'utf-16be']) {
    for (const mark of [true, false]) {
      it(`reads as the clean one in ${encoding} ${mark ? 'with' : 'without'} a byte-order mark`, () =>
        check((rows) => saved(rows, { encoding, mark }), { name: '東京 Müller' }));
    }
  }
  for (const [encoding, name] of [
    ['shift_jis', '個人情報保護法'],
    ['shift_jis', '日本'],
    ['windows-1252', 'Loi générale § 3'],
    ['windows-1252', 'Müller'],
  ]) {
    it(`reads as the clean one in ${encoding}, where its only sign is "${name}"`, () =>
      check((rows) => saved(rows, { encoding }), { name }));
  }
  const forms = {
    semicolons: { separator: ';' },
    tabs: { separator: '\t' },
    'a sep= line': { separator: ';', declared: true },
    'CR LF line ends': { lineEnd: '\r\n' },
    'CR line ends': { lineEnd: '\r' },
    'every cell quoted': { quoteAll: true },
  };
  for (const [what, form] of Object.entries(forms)) {
    it(`reads as the clean one with ${what}`, () => check((rows) => saved(rows, form), { name: 'Act, s. 3; "b"' }));
  }
  it('reads as the clean one as .tsv', () => check((rows) => saved(rows, { separator: '\t' }), { extension: 'tsv' }));
  it('reads as the clean one as .xlsx', () => check((rows) => workbook({ Sheet1: rows }), { extension: 'xlsx' }));
  for (const [what, layOut] of Object.entries(LAYOUTS)) {
    it(`reads as the clean one with ${what}, as CSV and as xlsx`, async () => {
      await check((rows) => saved(layOut(rows)));
      await check((rows) => workbook({ Sheet1: layOut(rows) }), { extension: 'xlsx' });
    });
  }
  for (const [what, respell] of Object.entries({
    'upper case': (text) => text.toUpperCase(),
    'full-width characters': fullWidth,
  })) {
    it(`reads as the clean one in ${what}`, () =>
      check((rows) =>
        saved(rows.map((row) => row.map((cell) => (/^(basic|second|x)$/.test(cell) ? cell : respell(cell))))),
      ));
  }

  it('reads as the clean ones from one workbook with a sheet for each, in a folder or by itself', async () => {
    const { expiry, 'research/consent': consent } = grids('basic');
    const clean = await meaningOf({ 'expiry.csv': saved(expiry), 'research/consent.csv': saved(consent) });
    const files = { 'london.xlsx': workbook({ ' Expiry': expiry, 'research.consent': consent, Sheet3: [] }) };
    assert.equal(clean.consent.length + Object.keys(clean.tables).length, 2);
    assert.deepEqual(await meaningOf(files), clean);
    assert.deepEqual(await meaningOf(files, 'london.xlsx'), clean);
  });
});

describe('a cell', () => {
  const spellings = {
    expiry: {
      'ＪＰ　２ｈ': 'JP 2h',
      'JP: 2 hours; UK 0': 'JP 2h/GB 0',
      'jp 2H / uk 1 Week': 'JP 2h/GB 1wk',
      'Japan 2h, United Kingdom 1 month\nNorway 0': 'JP 2h/GB 1mo/NO 0',
      'South Korea 1y/United States 0/European Union 1day': 'KR 1y/US 0/EU 1day',
      '日本 2ヶ月、英国 5日、ドイツ 2時間': 'JP 2mo/GB 5days/DE 2h',
      '日本：２か月／イギリス：１週間／韓国 30分': 'JP 2mo/GB 1wk/KR 30min',
      '2 years': '* 2y',
    },
    privacy: { PRIVACY: 'Privacy', 'non privacy': 'Non-privacy', 非プライバシー: 'Non-privacy' },
    cache: { '5日': '5days', '１５ｍｉｎ': '15min', '0 h': '0' },
  };
  for (const [kind, cells] of Object.entries(spellings)) {
    for (const [cell, meaning] of Object.entries(cells)) {
      it(`${JSON.stringify(cell)} of the ${kind} table means ${meaning}`, async () => {
        const { tables } = await meaningOf({
          [`${kind}.csv`]: saved([
            ['Rule', 'steps'],
            ['r', cell],
          ]),
        });
        assert.deepEqual(tables[kind][1], ['r', meaning]);
      });
    }
  }

  for (const [yes, no] of [
    ['Y', 'N'],
    ['TRUE', 'FALSE'],
    ['はい', 'いいえ'],
    ['yes', 'NO'],
    ['Ｙ', 'Ｎ'],
  ]) {
    it(`${yes} or ${no} of a consent list means Yes or No`, async () => {
      const { consent } = await meaningOf({ 't/consent.csv': `Owner,steps\na,${yes}\nb,${no}\n` });
      assert.deepEqual(consent[0][1], [
        ['a', true],
        ['b', false],
      ]);
    });
  }
});

describe('random tables in random forms', () => {
  const spelt = (meaning: string, ...others: string[]) =>
    fc.constantFrom(meaning, ...others).map((text) => ({ meaning, text }));
  const place = fc.oneof(
    spelt('GB', 'UK', 'United Kingdom', '英国', 'イギリス'),
    spelt('JP', 'Japan', '日本'),
    spelt('NO', 'Norway', 'ノルウェー'),
    spelt('EEA', 'European Economic Area'),
    spelt('*'),
  );
  const unit = fc.oneof(
    spelt('min', ' minutes', '分'),
    spelt('h', ' hours', 'hrs', '時間'),
    spelt('days', 'd', '日'),
    spelt('mo', ' months', 'ヶ月', 'か月'),
    spelt('y', ' years', '年'),
  );
  const period = fc.oneof(
    spelt('0'),
    fc
      .tuple(fc.integer({ min: 2, max: 99 }), unit)
      .map(([n, { meaning, text }]) => ({ meaning: n + meaning, text: n + text })),
  );
  const expiry = fc
    .tuple(
      fc.uniqueArray(fc.tuple(place, period), { minLength: 1, maxLength: 3, selector: ([{ meaning }]) => meaning }),
      fc.constantFrom(' ', ': '),
      fc.constantFrom('/', '; ', ', ', '\n'),
    )
    .map(([parts, gap, between]) => ({
      meaning: parts.map(([where, long]) => `${where.meaning} ${long.meaning}`).join('/'),
      text: parts.map(([where, long]) => where.text + gap + long.text).join(between),
    }));
  const privacy = fc.oneof(spelt('Privacy', 'プライバシー'), spelt('Non-privacy', 'non privacy'));
  const answer = fc.oneof(spelt('Yes', 'Y', 'TRUE', 'はい'), spelt('No', 'N', 'FALSE', 'いいえ'));

  const table = (cell: fc.Arbitrary<{ meaning: string; text: string }>) =>
    fc.shuffledSubarray(dataIds, { minLength: 1 }).chain((columns) =>
      fc.record({
        columns: fc.constant(columns),
        rows: fc.array(fc.tuple(...columns.map(() => fc.oneof({ arbitrary: cell, weight: 4 }, spelt('')))), {
          minLength: 1,
          maxLength: 5,
        }),
        respell: fc.constantFrom(
          String,
          fullWidth,
          (text) => text.toUpperCase(),
          (text) => text.toLowerCase(),
        ),
        layouts: fc.subarray(['empty columns', 'stray spaces', 'empty rows', 'a title above the header']),
        xlsx: fc.nat(4).map((n) => n === 0),
        form: fc.record({
          separator: fc.constantFrom(',', ';', '\t'),
          lineEnd: fc.constantFrom('\n', '\r\n', '\r'),
          encoding: fc.constantFrom('utf-8', 'utf-16le', 'utf-16be', 'shift_jis'),
          mark: fc.boolean(),
          declared: fc.boolean(),
          quoteAll: fc.boolean(),
        }),
      }),
    );

  it('read back as the policy that was meant', () =>
    fc.assert(
      fc.asyncProperty(
        fc.record({ expiry: table(expiry), privacy: table(privacy), cache: table(period), 't/consent': table(answer) }),
        async (drawn) => {
          const files = Object.entries(drawn).map(([name, { columns, rows, respell, layouts, xlsx, form }]) => {
            const typed = [
              ['Name', ...columns.map((id) => respell(id))],
              ...rows.map((row, n) => [`00${n}`, ...row.map(({ text }) => respell(text))]),
            ];
            const grid = layouts.reduce((laid, layout) => LAYOUTS[layout](laid), typed);
            return xlsx ? [`${name}.xlsx`, workbook({ Sheet1: grid })] : [`${name}.csv`, saved(grid, form)];
          });
          const { 't/consent': list, ...tables } = drawn;
          const answers = (dataId: string) =>
            list.rows.flatMap((row, n) => {
              const meaning = row[list.columns.indexOf(dataId)]?.meaning;
              return meaning ? [[`00${n}`, meaning === 'Yes']] : [];
            });
          assert.deepEqual(await meaningOf(Object.fromEntries(files)), {
            tables: Object.fromEntries(
              Object.entries(tables).map(([kind, { columns, rows }]) => [
                kind,
                [columns, ...rows.map((row, n) => [`00${n}`, ...row.map(({ meaning }) => meaning)])],
              ]),
            ),
            consent: [['t', ...dataIds.map(answers)]],
            certify: [],
          });
        },
      ),
      { seed: 20261221, numRuns: 150 * Number(process.env.SEKISHO_TEST_SCALE ?? 1) },
    ));
});
