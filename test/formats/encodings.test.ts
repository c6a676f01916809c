import assert from 'node:assert/strict';
import fc from 'fast-check';
import iconv from 'iconv-lite';
import { InputError } from '../../protocol/input/issues.js';
import { refused } from '../support/checks.js';
import { saved } from '../support/forms.js';
import { assertFault } from '../support/policy.js';
import { recordsOf } from '../support/records.js';

const CZECH = 'Dvořák|Přemysl Růžička|Šťastný|kašel|léčba|Věra Němcová|příjem|Třebíč|žloutenka|Čermák';
const POLISH = 'Białystok|gorączka|Małgorzata|nadciśnienie|mężczyzna|Świętochłowice|płuca|Wiśniewski|Toruń';
const JAPANESE = '高血圧|糖尿病|佐藤 花子|はい|内科|陰性|横浜市|アスピリン|入院中|40歳|女性';

/** What a hospital's files hold, by encoding. */
const CELLS = [
  ['cp949', '고혈압|당뇨병|김민준|이서연|부산광역시|내과|음성|양성|45세|입원|B형 간염|아니요'],
  ['gbk', '高血压|糖尿病|王秀英|张伟|广州市|内科|阴性|阳性|45岁|出院|乙型肝炎|不详'],
  ['big5', '高血壓|糖尿病|陳美玲|臺中市|內科|陰性|陽性|45歲|出院|氣喘'],
  ['shift_jis', `${JAPANESE}|ｽｽﾞｷ ｲﾁﾛｳ|３７℃`],
  ['euc-jp', JAPANESE],
  ['windows-1252', 'Jürgen|Übelkeit|37 °C|µmol/l|kg/m²|diabète|Hélène|niño|Søren|São Paulo|O’Neill|£20|MÜNCHEN'],
  ['windows-1250', CZECH],
  ['windows-1250', POLISH],
  ['windows-1250', 'tüdőgyulladás|Szőke|nővér|fertőzés|sűrű|műtét|Hódmezővásárhely|időpont'],
  ['iso-8859-2', CZECH],
  ['iso-8859-2', POLISH],
  ['windows-1251', 'Смирнова|гипертония|диабет|Новосибирск|мужской|женский|терапия|выписан'],
  ['windows-1253', 'Παπαδόπουλος|υπέρταση|διαβήτης|Αθήνα|άνδρας|γυναίκα|πυρετός'],
  ['windows-1254', 'Yıldırım|kadın|baş ağrısı|İzmir|şeker hastalığı|Doğan|ateş|sağlıklı'],
].map(([encoding, cells]) => ({ encoding, cells: cells.split('|') }));

const table = (cells: string[], encoding: string, mark = false) =>
  saved([['id', 'v'], ...cells.map((cell, n) => [`p${n}`, cell])], { encoding, mark });
const read = async (file: Buffer, options = {}) => (await recordsOf('d.csv', file, { v: 'string' }, options)).flat();

describe('a file in an older encoding', () => {
  for (const { encoding, cells } of CELLS) {
    it(`is read in ${encoding}, with cells such as ${cells[0]}, whether or not that is named`, async () => {
      assert.deepEqual(await read(table(cells, encoding)), cells);
      assert.deepEqual(await read(table(cells, encoding), { encoding }), cells);
    });

    it(`is read or refused, and never garbled, in ${encoding} with a few cells such as ${cells[0]}`, () =>
      fc.assert(
        fc.asyncProperty(fc.shuffledSubarray(cells, { minLength: 1, maxLength: 3 }), async (few) => {
          const got = await read(table(few, encoding)).catch((error) => error);
          if (got instanceof InputError) assert.match(got.message, /encoding cannot be told/);
          else assert.deepEqual(got, few);
        }),
        { seed: 949, numRuns: 20 },
      ));
  }

  for (const [encoding, ...cells] of [
    ['cp949', '남', '여'],
    ['gbk', '男', '女'],
    ['shift_jis', '有', '無'],
    ['shift_jis', 'ｙｅｓ'],
    ['windows-1252', 'Šimon'],
    ['windows-1252', 'crème'],
    ['windows-1250', 'Michał'],
    ['utf-8', 'Ž', 'µ', 'да'],
  ]) {
    it(`is read in ${encoding} where it has only ${cells.join(' and ')}`, async () =>
      assert.deepEqual(await read(table(cells, encoding)), cells));
  }

  it('is told by one name at its end, after many that two encodings share', async () => {
    const letters = (n: number) => n.toString(26).replace(/\d/g, (digit) => 'qrstuvwxyz'[digit]);
    const cells = [...Array.from({ length: 9000 }, (_, n) => `Grün${letters(n)}`), 'Paweł Wałęsa'];
    assert.equal((await read(table(cells, 'windows-1250'))).at(-1), 'Paweł Wałęsa');
  });

  it('takes the usual names of encodings, and characters beyond their older standards', async () => {
    for (const [encoding, cell] of [
      ['euc-kr', '똠'],
      ['ks_c_5601-1987', '똠'],
      ['GB2312', '镕'],
      ['gb18030', '𠮷'],
      ['cp1250', 'č'],
    ])
      assert.deepEqual(await read(table([cell], encoding), { encoding }), [cell]);
  });

  it('is read as UTF-8 once it has that byte-order mark, whatever its setting says', async () =>
    assert.deepEqual(await read(table(['Kovač'], 'utf-8', true), { encoding: 'windows-1250' }), ['Kovač']));

  it('is refused where its bytes are also sound UTF-8, or are ISO-2022-JP', async () => {
    await refused(read(table(['医师'], 'gbk')), 'input-invalid', /could be utf-8 or gb18030/);
    await refused(read(Buffer.from('id,v\na,\x1b$BCK\x1b(B\n')), 'input-invalid', /ISO-2022-JP/);
  });

  it('is refused, as a consent list, with the candidates and with advice that needs no setting', () =>
    assertFault(
      { 't/consent.csv': iconv.encode('Owner,steps\nKovač,No\n', 'windows-1250') },
      /could be windows-1250 or windows-1252\. Save it as UTF-8/,
    ));
});
