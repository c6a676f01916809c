import assert from 'node:assert/strict';
import { parsePeriod } from '../../formats/cells/periods.js';
import { parseDate, parseDateTime } from '../../formats/cells/times.js';
import { isTotalLabel } from '../../formats/cells/totals.js';
import { parseBoolean, parsePrivacy } from '../../formats/cells/words.js';
import { formatExpiry, parseExpiry } from '../../policies/tables/expiry-cell.js';
import { readPolicyFolder } from '../../policies/tables/folder.js';
import { folderWith } from '../support/files.js';
import { assertFault } from '../support/policy.js';

describe('an answer', () => {
  const answersIn = async (list: string, dataIds?: string[]) => {
    const { consent } = await readPolicyFolder(folderWith({ 't/consent.csv': list }), { dataIds });
    return Object.fromEntries(consent[0].answersFor(dataIds?.[0] ?? 'steps'));
  };

  for (const pair of ['1/0', '1.0/0.0', 'JA/nein', 'WAHR/FALSCH', '예/아니오', '네/아니요', '是/否', '有/無', '○/×']) {
    it(`may be ${pair}, in a consent list and as a boolean`, async () => {
      const [yes, no] = pair.split('/');
      assert.deepEqual(await answersIn(`Owner,steps\na,${yes}\nb,${no}\n`), { a: true, b: false });
      assert.deepEqual([yes, no].map(parseBoolean), [true, false]);
    });
  }

  it('may say that the owner agrees, also under a data ID of that name', async () => {
    assert.deepEqual(await answersIn('Owner,steps\na,동의\nb,동의 안 함\n'), { a: true, b: false });
    assert.deepEqual(await answersIn('Owner,同意\na,同意\nb,不同意\n', ['同意']), { a: true, b: false });
  });

  it('of 1 or 0 is not mistaken for an id, or for part of a name or a title', async () => {
    const list = 'Version,1\nOwner,steps\n1,0\n0,1\nPatient 1,\nJA,1\n# ward 1\n';
    assert.deepEqual(await answersIn(list), { 1: false, 0: true, JA: true });
  });

  it('of 0 is not lost above the header or behind the wrong separator', async () => {
    await assertFault({ 't/consent.csv': 'anna,0\nOwner,steps\nzoe,1\n' }, /header row missing/);
    await assertFault({ 't/consent.csv': 'Owner,steps\na,1\nb,1\nc;0,\n' }, /one cell only/);
  });

  it('of 1 is refused in a row of totals', () =>
    assertFault({ 't/consent.csv': 'Owner,steps\na,1\nb,0\nSumme,1\n' }, /row 4.*row of totals/));

  it('is refused where it is 2 or X, which mean Yes to some and No to others', async () => {
    for (const cell of ['2', 'X'])
      await assertFault({ 't/consent.csv': `Owner,steps\na,1\nb,${cell}\n` }, /Write Yes or No/);
  });
});

describe('German, Korean and Chinese', () => {
  for (const [cell, meaning] of Object.entries({
    'Deutschland 3 Monate; Österreich: 2 Std.; Südkorea 1 Jahr; EWR 14 Tage': 'DE 3mo/AT 2h/KR 1y/EEA 14days',
    '한국 3개월, 일본 2시간, 독일 30분, 유럽연합 1년, 미국 2주': 'KR 3mo/JP 2h/DE 30min/EU 1y/US 2wk',
    '中国：3个月，德国：2小时；韩国 5天、欧盟 10分钟': 'CN 3mo/DE 2h/KR 5days/EU 10min',
  })) {
    it(`give countries and periods: ${cell}`, () => assert.equal(formatExpiry(parseExpiry(cell)), meaning));
  }

  it('get no advice that changes a unit, and nor do other languages', () => {
    for (const cell of ['3 mån', '3 mies', '3 jours', '3 sem', '3월', '3月'])
      assert.throws(() => parsePeriod(cell), /Use s, min, h/, cell);
    assert.throws(() => parsePeriod('3 Monaet'), /Did you mean 3 monat\?/);
  });

  it('get no other country for a name that is unknown or shared', () => {
    assert.throws(() => parseExpiry('England 1h'), /Write its ISO code/);
    assert.throws(() => parseExpiry('Kongo 1h'), /could be C[DG] or C[DG]/);
  });

  it('give Privacy and Non-privacy', () => {
    assert.deepEqual(['Personenbezogen', '개인정보', '隐私'].map(parsePrivacy), [true, true, true]);
    assert.deepEqual(['nicht personenbezogen', '비개인정보', '非隐私'].map(parsePrivacy), [false, false, false]);
  });

  it('give dates', () => {
    for (const cell of [
      '13. März 2016',
      '13.Mrz.2016',
      'Sonntag, den 13. März 2016',
      'So., 13.03.2016',
      '13. 3. 2016',
      '2016년 3월 13일',
      '2016년3월13일 일요일',
      '2016. 3. 13.',
      '2016. 03. 13. (일)',
      '2016年3月13号',
      '2016年3月13日 星期日',
    ])
      assert.equal(parseDate(cell, {}), '2016-03-13', cell);
  });

  it('give times', () => {
    for (const cell of [
      '5. Oktober 2016 um 14.30 Uhr',
      '5. Okt. 2016, 16:30 Uhr MESZ',
      '2016년 10월 5일 오후 2시 30분',
      '2016년 10월 5일 14시 30분 00초',
      '2016. 10. 5. 오후 2:30:00',
      '2016-10-05 23:30 KST',
      '2016年10月5日 下午2点30分',
      '2016/10/5 14时30分00秒',
    ])
      assert.equal(parseDateTime(cell, {}), Date.parse('2016-10-05T14:30Z'), cell);
  });

  it('label rows of totals, as no name does', () => {
    const labels = ['Summe:', 'GESAMT', 'Gesamtergebnis', '총 계', '소계', '总计', '【合計】', 'Insgesamt (n=12)'];
    assert.deepEqual(labels.filter(isTotalLabel), labels);
    assert.deepEqual(['Summer', '계명', 'Total hip replacement', ''].filter(isTotalLabel), []);
  });
});
