import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Page } from 'playwright-core';
import { applicantOf } from '../../cli/homes.js';
import { collect, sendRequest } from '../../client/enrolment.js';
import { currentPolicy } from '../../privacy-ca/publishing.js';
import { formatTime } from '../../protocol/time.js';
import { assertAccessible, linkTo, PHONE, settled, useBrowser } from '../support/browser.js';
import { eventually, refused } from '../support/checks.js';
import { ok } from '../support/command.js';
import { saved } from '../support/forms.js';
import { holderOf } from '../support/wire.js';
import { DAY, HOUR, MINUTE, useWorld } from '../support/world.js';

const MARKUP = '<img src=x onerror=alert(1)>';

describe('the console in a browser', function () {
  this.timeout(180_000);
  const open = useBrowser();
  const the = useWorld('each', {
    edit: ({ gateways }) =>
      (gateways.london.notice = {
        version: '1',
        url: 'https://example.org/n',
        language: 'en',
        data: { steps: 'Your steps' },
        translations: { ja: { data: { steps: '歩数' } } },
      }),
  });
  const as = async (role: string, party = 'london', options = {}) =>
    open(await linkTo(the.world, party, role), options);
  const go = async (page: Page, name: string) => {
    await page.getByRole('link', { name, exact: true }).click();
    await page.locator('nav [aria-current]', { hasText: name }).waitFor();
    await settled(page);
  };
  const press = (page: Page, name: string | RegExp) => page.getByRole('button', { name, exact: true }).last().click();
  const cellOf = (page: Page, country: string) =>
    page
      .getByRole('row', { name: new RegExp(`^${country}`) })
      .getByRole('button')
      .first();
  const saves = async (page: Page, name: string) => {
    const [download] = await Promise.all([page.waitForEvent('download'), press(page, name)]);
    return download.path();
  };

  it('lets an admin upload a Shift_JIS table with a bad cell, mend it, apply it, see the matrix change, and roll back', async () => {
    const page = await as('admin');
    await go(page, 'Matrix');
    assert.match(await cellOf(page, 'Japan').innerText(), /With consent\s+2 hours/);
    await go(page, 'Policy tables');
    const buffer = saved(
      [
        ['規則', 'steps'],
        ['都の研究指針', '日本 30m'],
      ],
      { encoding: 'shift_jis', lineEnd: '\r\n' },
    );
    await page.locator('input[type=file]').setInputFiles({ name: 'expiry.csv', mimeType: 'text/csv', buffer });
    const cell = page.getByLabel('Row 2, column 2');
    await page.locator('td', { has: cell }).getByText('could be minutes or months').waitFor();
    assert.equal(await page.getByLabel('Row 2, column 1').inputValue(), '都の研究指針');
    assert.ok(await page.getByRole('button', { name: 'Apply', exact: true }).isDisabled());
    await assertAccessible(page);
    await press(page, '日本語');
    await page.getByText('「m」は分とも月とも読めます').waitFor();
    await press(page, 'English');

    await cell.fill('日本 30分');
    await page.getByRole('row', { name: /Loses Japan.*2 hours 30 minutes 都の研究指針/ }).waitFor();
    assert.equal(the.world.sql('london', 'select 1 from policy_versions').length, 1);
    await press(page, 'Apply');
    await page.getByText('Version 2 is in force.').waitFor();
    await go(page, 'Matrix');
    assert.match(await cellOf(page, 'Japan').innerText(), /30 minutes/);
    assert.equal((await holderOf(the.world)).token.data.steps.expiresAt, formatTime(the.world.now + 30 * MINUTE));

    await go(page, 'History');
    await press(page, 'Roll back to 1');
    await page.getByRole('row', { name: /Gains Japan/ }).waitFor();
    await press(page, 'Roll back');
    await page.getByRole('row', { name: /rollback to version 1 In force/ }).waitFor();
  });

  it('lets an admin see traffic, a refusal and a failing source, revoke a grant, and import a consent list', async () => {
    const { world } = the;
    const holder = await holderOf(world);
    await refused(world.query('weight'), 'policy-denied');
    world.write({ 'weight.csv': 'owner,kg\na,heavy\n' });
    await eventually(() =>
      assert.ok(
        world.logs.london.some(({ msg }) => msg === 'loading weight failed'),
        'not yet',
      ),
    );
    const page = await as('admin');
    await page.getByRole('img', { name: /^Placed in the cache, .*: 4$/ }).waitFor();
    await page.getByRole('row', { name: /lab \(JP\).*rule "UK basic policy"/ }).waitFor();
    await page.getByRole('row', { name: /weight.*Failing.*row 2, column 2/ }).waitFor();
    await go(page, 'Grants');
    await press(page, 'Revoke');
    await page.getByRole('dialog').getByRole('button', { name: 'Revoke' }).click();
    await page.getByText('There is no such grant.').waitFor();
    await refused(holder.page(), 'token-revoked');

    await go(page, 'Owners');
    await page
      .locator('input[type=file]')
      .setInputFiles({ name: 'list.csv', mimeType: 'text/csv', buffer: Buffer.from('Owner,steps\nb,Yes\n') });
    await press(page, 'Show the effect');
    await page.getByRole('row', { name: 'steps 1 0 0' }).waitFor();
    await press(page, 'Apply');
    await page.getByRole('row', { name: /^b .*steps: Yes/ }).waitFor();
  });

  it("lets a CA's admin approve a request, reject one, revoke a certificate and publish the basic policy", async () => {
    const { world } = the;
    const [lab, rival] = ['lab', 'rival'].map((name) => applicantOf(world.home(name)));
    for (const applicant of [lab, rival]) await sendRequest(applicant, world.clock, true);
    const page = await as('admin', 'JP');
    const decide = async (name: string, verb: string) =>
      page
        .locator('section', { hasText: `${name} ·` })
        .getByRole('button', { name: verb })
        .click();
    await decide('lab', 'Approve');
    await page.getByText('Another key holds a live certificate').waitFor();
    await press(page, 'Approve');
    await page.getByRole('dialog').waitFor({ state: 'detached' });
    await decide('rival', 'Reject');
    await page.getByLabel('Reason').fill('Not confirmed');
    await press(page, 'Reject');
    await page.getByText('No request awaits a decision.').waitFor();
    assert.deepEqual(
      [(await collect(lab, world.clock)).status, (await collect(rival, world.clock)).notes],
      ['approved', ['Not confirmed']],
    );

    await go(page, 'Certificates');
    await page
      .getByRole('row', { name: /^rival/ })
      .getByRole('button')
      .click();
    await page.getByRole('dialog').getByRole('button', { name: 'Revoke' }).click();
    await eventually(() => refused(world.query('steps', {}, 'rival'), 'certificate-revoked'));

    await go(page, 'Policy tables');
    await page.getByLabel('Row 2, column 2').fill('JP 0');
    await press(page, 'Publish');
    await eventually(() => refused(world.query('rain', { from: 'tokyo' }), 'policy-denied'));
    assert.equal((await world.atCa('JP', ({ db }) => currentPolicy(db)))!.certify.length, 2);
  });

  it('lets a regulator see which rule wins, now and in the past, what flowed, a proved log and a report', async () => {
    const { world } = the;
    await world.query('steps');
    const past = formatTime(world.now + HOUR).slice(0, 16);
    world.now += DAY;
    await world.init({ 'london/expiry.csv': 'Rule,steps\nCity ban,JP 0\n' });
    // The query was answered from the cache, so its rows count as delivered once the platform has reported that.
    await eventually(() => assert.equal(world.entries().filter(({ kind }) => kind === 'cache').length, 1));
    const page = await as('regulator', 'GB');
    await page.getByLabel('Gateway').selectOption('london');
    await cellOf(page, 'Japan').getByText('Not allowed').waitFor();
    await cellOf(page, 'Japan').press('Enter');
    await page.getByRole('row', { name: /Access UK basic policy .* 2 hours Not stricter/ }).waitFor();
    await page.getByRole('row', { name: /Access City ban Local .* Not allowed Decides/ }).waitFor();
    await assertAccessible(page);
    await page.keyboard.press('Escape');
    assert.match(await page.locator(':focus').innerText(), /Not allowed/);
    await page.getByLabel('As it stood at').fill(past);
    await cellOf(page, 'Japan').getByText('With consent').waitFor();

    await go(page, 'Data flows');
    await page.getByRole('img', { name: 'london → Japan: 4 rows delivered' }).waitFor();
    await go(page, 'Audit log');
    await page.getByText('Extends the CA’s countersignature').waitFor();
    await page.getByLabel('Search').fill('cache-fill');
    await page
      .getByRole('row', { name: /Disclosure lab \(JP\) steps · Rows placed in the cache: 4 · Owners: 2 Proved/ })
      .waitFor();
    await go(page, 'Report');
    await page.getByRole('heading', { name: 'london · All types' }).waitFor();
    assert.equal(readFileSync(await saves(page, 'Export to Excel'), 'latin1').slice(0, 2), 'PK');
    await page.emulateMedia({ media: 'print' });
    assert.deepEqual(
      [await page.getByRole('navigation').isVisible(), await page.locator('.matrix').last().isVisible()],
      [false, true],
    );
  });

  it("lets an owner withdraw with one tap, so that the application's next query loses those rows", async () => {
    const { world } = the;
    await world.query('steps');
    const page = await as('owner:a', 'london', PHONE);
    await page.getByText('Goes to: Japan').waitFor();
    await page.getByRole('switch', { name: 'Your steps', checked: true }).tap();
    await page.getByRole('switch', { name: 'Your steps', checked: false }).waitFor();
    assert.deepEqual((await world.query('steps', { cache: false })).notes, ['row-c1', 'row-c2']);
    await eventually(async () => assert.deepEqual((await world.query('steps')).notes, ['row-c1', 'row-c2']));

    await press(page, 'Choose countries or an end date');
    await page.getByLabel('Last day').fill('2099-01-01');
    await assertAccessible(page);
    await press(page, 'Share on these terms');
    await page.getByText('until 2 Jan 2099').waitFor();
    // Off and on again keeps the end date, and the Yes is only for the countries that were named.
    for (const checked of [true, false]) await page.getByRole('switch', { name: 'Your steps', checked }).tap();
    await page.getByRole('switch', { name: 'Your steps', checked: true }).waitFor();
    assert.deepEqual(
      world.sql('london', "select countries, until from consent where owner = 'a' and data_id = 'steps'"),
      [{ countries: 'JP', until: Date.parse('2099-01-02') }],
    );
    await go(page, 'Received by');
    await page.getByRole('heading', { name: 'lab · Japan' }).waitFor();
    await go(page, 'Receipts');
    const trust = ['--trust', join(world.home('GB'), 'ca.pem')];
    await ok('consent', 'verify', await saves(page, 'Save'), ...trust);
    await go(page, 'Your data');
    await ok('owner', 'verify', await saves(page, 'Download my data'), ...trust);

    await press(page, 'Erase my data');
    await page.getByLabel('To confirm, type a').fill('a');
    await press(page, 'Erase my data');
    await page.getByText('lab (Japan)').waitFor();
    assert.deepEqual((await world.query('steps', { cache: false })).notes, ['row-c1', 'row-c2']);
    await page.reload();
    await page.getByRole('heading', { name: 'Sign in' }).waitFor();
  });

  it('takes a link once, and leaves its secret out of the address', async () => {
    const link = await linkTo(the.world, 'london', 'regulator');
    const first = await open(link);
    await first.getByRole('heading', { name: 'Who may receive what' }).waitFor();
    assert.ok(first.url().endsWith('/#/regulator'));
    await (await open(link)).getByText('This link has been used').waitFor();
    await press(first, 'Sign out');
    await first.getByText('There is no password').waitFor();
  });

  it('shows a rule that is named like markup as that text, wherever it appears', async () => {
    const { world } = the;
    await world.init({ 'london/expiry.csv': `Rule,steps\n${MARKUP},JP 0\n` });
    await refused(world.query('steps'), 'policy-denied');
    const page = await as('admin');
    const shows = async () => {
      await page.getByText(MARKUP).last().waitFor();
      assert.equal(await page.locator('img').count(), 0);
    };
    await shows();
    await go(page, 'Audit log');
    await shows();
    await page
      .getByRole('row', { name: /Refusal/ })
      .getByRole('button')
      .click();
    await page.getByRole('dialog').getByText(MARKUP).waitFor();
    await page.keyboard.press('Escape');
    await go(page, 'Matrix');
    await cellOf(page, 'Japan').click();
    await shows();
    await page.keyboard.press('Escape');
    await go(page, 'Policy tables');
    assert.equal(await page.getByLabel('Row 2, column 1').inputValue(), MARKUP);
    await page.getByLabel('Row 2, column 2').fill('JP 1h');
    await shows();
    await page.getByLabel('Row 2, column 2').fill(MARKUP);
    await page.locator('.faulty').waitFor();
    await press(page, 'Discard changes');
    await world.init({ 'london/expiry.csv': 'Rule,steps\nr,1h\n' });
    await go(page, 'History');
    await press(page, 'Roll back to 2');
    await shows();
  });

  for (const [party, role] of [
    ['london', 'admin'],
    ['london', 'regulator'],
    ['london', 'owner:a'],
    ['JP', 'admin'],
  ]) {
    it(`passes the accessibility check on every page of ${role} at ${party}: in English, and in Japanese on a phone`, async () => {
      await the.world.query('steps');
      await refused(the.world.query('weight'), 'policy-denied');
      await sendRequest(applicantOf(the.world.home('lab')), the.world.clock);
      for (const options of [{}, { ...PHONE, locale: 'ja-JP' }]) {
        const page = await as(role, party, options);
        await settled(page);
        assert.equal(await page.locator('html').getAttribute('lang'), 'locale' in options ? 'ja' : 'en');
        for (const name of await page.locator('nav a').allInnerTexts()) {
          await go(page, name);
          await assertAccessible(page);
          assert.equal(await page.getByRole('alert').count(), 0, name);
        }
      }
    });
  }
});
