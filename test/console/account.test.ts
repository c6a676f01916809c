import assert from 'node:assert/strict';
import { join } from 'node:path';
import { formatTime } from '../../protocol/time.js';
import { assertAccessible, linkTo, PHONE, settled, useBrowser } from '../support/browser.js';
import { eventually } from '../support/checks.js';
import { holderOf } from '../support/wire.js';
import { DAY, HOUR, MINUTE, useWorld } from '../support/world.js';

describe('the account of what left, in a browser', function () {
  this.timeout(120_000);
  const open = useBrowser();
  const the = useWorld('each', {
    without: ['US', 'tokyo'],
    edit: ({ gateways }) => (gateways.london.minimumOwners = 2),
  });
  const visit = async (party: string, as: string, path: string, options = {}) => {
    const page = await open(await linkTo(the.world, party, as), options);
    await page.locator(`nav a[href$="/${path}"]`).click();
    await page.locator(`nav a[href$="/${path}"][aria-current]`).waitFor();
    await settled(page);
    return page;
  };
  /** lab gets four rows from the cache, one from the gateway, and figures. rival only takes a token. */
  const traffic = async () => {
    await the.world.query('steps');
    await the.world.query('steps', { where: ['count>100'] });
    await the.world.client().stats('steps', { field: 'count' });
    await holderOf(the.world, 'rival');
    await eventually(() => assert.ok(the.world.entries().some(({ kind }) => kind === 'cache')));
  };

  it("shows what was delivered, on whose word, and each way in which an owner's data went out", async () => {
    await traffic();
    const overview = await visit('london', 'admin', 'overview');
    await overview.getByRole('img', { name: /^Rows delivered, .*: 5$/ }).waitFor();
    const flows = await visit('GB', 'regulator', 'flows');
    await flows
      .getByRole('row', { name: /steps 2 5 4 on the platform’s word 3 2 8 Owners: 2 Encrypted, in Japan/ })
      .waitFor();

    const owner = await visit('london', 'owner:c', 'received', PHONE);
    assert.deepEqual(await owner.locator('main h2, main h3').allInnerTexts(), [
      ...['Received your data', 'lab · Japan'],
      ...['May have received it from the cache', 'rival · Japan'],
      ...['Only within statistics', 'lab · Japan'],
    ]);
    await assertAccessible(owner);
  });

  it('gives the figure for a day in India, and the reason for a reversed period or a gateway that is down', async () => {
    const { world } = the;
    // A quarter past midnight in India.
    world.now = (Math.floor(world.now / DAY) + 1) * DAY + 18 * HOUR + 45 * MINUTE;
    await eventually(() => world.query('steps', { where: ['count>100'] }));
    const [eve, day] = [world.now, world.now + DAY].map((time) => formatTime(time).slice(0, 10));
    const page = await visit('GB', 'regulator', 'flows', { timezoneId: 'Asia/Kolkata' });
    const pick = async (from: string, to: string) => {
      await page.getByLabel('From', { exact: true }).fill(from);
      await page.getByLabel('To', { exact: true }).fill(to);
    };
    await pick(eve, eve);
    await page.getByText('No data was released').waitFor();
    await pick(day, eve);
    await page.getByText('The period ends before it begins.').waitFor();
    await pick(day, day);
    await page.getByRole('img', { name: 'london → Japan: 1 rows delivered' }).waitFor();
    await world.stop('london');
    await pick(eve, day);
    await page.getByText('It is not known whether data was released').waitFor();
  });

  it('names the admin who revoked a grant and the platform that reported a hit, and an entry that was changed', async () => {
    const { world } = the;
    await traffic();
    await world.run('london', 'grant', 'revoke', '--application', 'rival');
    const page = await visit('london', 'regulator', 'log');
    await page.getByRole('row', { name: /Admin action user .* A grant was revoked Held by rival \(JP\)/ }).waitFor();
    await page.getByRole('row', { name: /report platform \(JP\) steps → lab \(JP\).*The platform says/ }).waitFor();

    const { index } = world.disclosures()[0];
    world.sql('london', `update audit set entry = replace(entry, '"lab"', '"bal"') where position = ${index}`);
    await eventually(() => assert.ok(world.entries().some(({ action }) => action === 'log-altered')));
    const report = await visit('GB', 'regulator', 'report');
    await report.getByRole('alert').getByText(`The log of london has a fault at entry #${index}.`).waitFor();
    await assertAccessible(report);
  });

  it("says that archived entries were not searched for emergencies, and have no proof in an owner's export", async () => {
    const { world } = the;
    await world.query('steps', { cache: false });
    await eventually(async () =>
      assert.equal(world.sql('GB', 'select size from checkpoints')[0].size, world.entries().length),
    );
    await world.run('london', 'audit', 'archive', join(world.folder, 'archive'), '--before', formatTime(Date.now()));
    const page = await visit('GB', 'regulator', 'emergencies');
    await page.getByText('are archived, and were not searched').waitFor();
    assert.equal(await page.getByText('There has been no emergency.').count(), 0);
    await (await visit('london', 'owner:a', 'data')).getByText('has no proof of those entries').waitFor();
    assert.match((await world.run('london', 'owner', 'export', 'a')).stderr, /received by[^]*has no proof of them/);
  });

  it("shows a regulator who revoked a certificate at the CA and why, and an entry of the CA's log that was changed", async () => {
    const admin = await visit('JP', 'admin', 'certificates');
    await admin
      .getByRole('row', { name: /^rival/ })
      .getByRole('button')
      .click();
    await admin.getByLabel('Why, for the CA’s log').fill('<b>Contract</b> ended');
    await admin.getByRole('dialog').getByRole('button', { name: 'Revoke' }).click();
    await admin.getByRole('dialog').waitFor({ state: 'detached' });
    const page = await visit('JP', 'regulator', 'ca-log');
    await page
      .getByRole('row', {
        name: /admin the admin A certificate was revoked rival No longer entitled <b>Contract<\/b> ended/,
      })
      .waitFor();
    the.world.sql('JP', `update decisions set entry = '{' where position = 1`);
    await page.reload();
    await page.getByRole('alert').getByText('Entry #1 has been changed.').waitFor();
    await assertAccessible(page);
  });
});
