import assert from 'node:assert/strict';
import type { Page } from 'playwright-core';
import { assertAccessible, linkTo, PHONE, settled, useBrowser } from '../support/browser.js';
import { callConsole, signedIn } from '../support/console.js';
import { useWorld } from '../support/world.js';

const MARKUP = '<img src=x onerror=alert(1)>';

describe('rules in the console', function () {
  this.timeout(180_000);
  const open = useBrowser();
  const the = useWorld('each', {
    without: ['US', 'tokyo'],
    edit: ({ gateways }) => (gateways.london.callers = [{ application: 'lab', country: 'JP', roles: ['doctor'] }]),
  });
  const visit = async (role: string, name: string, party = 'london', options = {}) => {
    const page = await open(await linkTo(the.world, party, role), options);
    await page.getByRole('link', { name, exact: true }).click();
    await page.locator('nav [aria-current]', { hasText: name }).waitFor();
    await settled(page);
    return page;
  };
  const press = (page: Page, name: string | RegExp) => page.getByRole('button', { name, exact: true }).last().click();
  const fill = async (within, values: Record<string, string>) => {
    for (const [label, value] of Object.entries(values)) await within.getByLabel(label, { exact: true }).fill(value);
  };
  const stored = async () =>
    (await callConsole(the.world, 'london', 'GET /api/policy', {}, await signedIn(the.world, 'london', 'admin'))).json;

  it('lets an admin write a rule, mend it, view as the application before and after applying it, and see its rows', async () => {
    const { world } = the;
    const page = await visit('admin', 'Rules');
    await press(page, 'Add a rule');
    const form = page.getByRole('dialog');
    await fill(form, {
      Name: MARKUP,
      'Data IDs, or * for all': 'steps',
      'Application names': 'lab',
      Countries: 'Japan',
      'Only rows where (one condition a line)': 'count>=100',
      Hide: 'notes',
      Coarsen: 'count: 250',
    });
    await form.getByLabel('Read').check();
    await press(page, 'Continue');
    await form.getByText('There is no field "notes"').waitFor();
    await assertAccessible(page);
    await fill(form, { Hide: 'note' });
    await press(page, 'Continue');
    await page
      .getByRole('row', { name: /Loses lab · Japan.*rows with count>=100; count to 250; note hidden/ })
      .waitFor();

    await fill(page, { Application: 'rival', 'Application type': 'research', Country: 'JP', Data: 'steps' });
    await page.getByRole('row', { name: /Read Not allowed no rule in local allows it to read/ }).waitFor();
    await fill(page, { Application: 'lab' });
    await page
      .getByRole('row', { name: /Read Allowed count>=100 Needs consent Hidden: note Coarsened: count \(250\)/ })
      .waitFor();
    assert.equal((await world.query('steps', { cache: false })).rows.length, 4);
    await press(page, 'Apply');
    await page.getByText('Version 2 is in force.').waitFor();
    await press(page, 'Show its first rows (this is logged)');
    await page.getByRole('row', { name: 'c 2026-01-01 250' }).waitFor();
    await assertAccessible(page);
    const { door, application, viewedAs, rows } = world.disclosures().at(-1);
    assert.deepEqual([door, application, viewedAs, rows], ['console', 'admin the admin', 'lab (JP)', 3]);
    assert.deepEqual(
      (await world.query('steps', { cache: false })).rows.map(({ count }) => count),
      [0, 250, 0],
    );
  });

  it('keeps every part of a rule through its form, the rules through an edit of the tables, and the tables through an edit of rules', async () => {
    const when = {
      time: { zone: 'UTC', days: ['mon', 'tue'], from: '09:00', to: '17:00' },
      network: ['10.0.0.0/8'],
      location: ['a ward'],
      authentication: 2,
      trust: 0,
    };
    const whom = { application: ['Smith, Inc.', 'lab'], type: ['research'], country: ['JP'], role: ['doctor'] };
    const rule = {
      name: 'all',
      for: whom,
      data: ['steps'],
      allow: ['read', 'delegate'],
      where: ['note=a, b', 'count>1'],
      hide: ['day'],
      coarsen: { count: '10' },
      pseudonymise: ['owner'],
      when,
      quota: { rows: 5, per: '1h' },
      emergency: '15min',
    };
    the.world.write({ 'london/cache.csv': 'Rule,steps\nr,1h\n' });
    await the.world.rules([rule]);
    const page = await visit('admin', 'Rules');
    await press(page, 'all');
    await fill(page.getByRole('dialog'), { Name: 'renamed' });
    await press(page, 'Continue');
    await press(page, 'Apply');
    await page.getByText('Version 3 is in force.').waitFor();
    await page.getByRole('link', { name: 'Policy tables' }).click();
    await page.getByLabel('Row 2, column 2').fill('2h');
    await press(page, 'Apply');
    await page.getByText('Version 4 is in force.').waitFor();
    assert.deepEqual((await stored()).rules, [{ ...rule, name: 'renamed' }]);
  });

  it('lets an owner say "only coarsely", and keeps that through a withdrawal and a new Yes', async () => {
    await the.world.rules([
      { name: 'r', data: 'steps', consent: 'coarse', coarsen: { count: 250, day: '1mo' }, hide: 'note' },
    ]);
    const page = await visit('owner:c', 'Sharing', 'london', PHONE);
    await press(page, 'Choose countries, an end date or less detail');
    await page.getByLabel(/Only coarsely: without note, count in steps of 250,? and day in steps of 1 month/).check();
    await assertAccessible(page);
    await press(page, 'Share on these terms');
    await page.getByRole('dialog').waitFor({ state: 'detached' });
    for (const checked of [false, true]) {
      await page.getByRole('switch', { name: 'steps' }).click();
      await page.getByRole('switch', { name: 'steps', checked }).waitFor();
    }
    assert.deepEqual((await the.world.query('steps', { cache: false })).notes, ['row-a1', 'row-a2', null, null]);
  });

  it("shows an emergency, with its reason as text, to the owner and to the CA's regulator", async () => {
    await the.world.rules([{ name: 'r', data: 'steps', for: { role: 'doctor' }, emergency: '15min' }]);
    await the.world.query('steps', { emergency: { owner: 'd', reason: MARKUP } });
    const owner = await visit('owner:d', 'Received by', 'london', PHONE);
    await owner.getByText(`Read in an emergency, without asking you. The reason given: ${MARKUP}`).waitFor();
    await assertAccessible(owner);
    const regulator = await visit('regulator', 'Emergencies', 'GB');
    await regulator
      .getByRole('row', { name: /Emergency access lab \(JP\) steps/ })
      .getByText(MARKUP)
      .waitFor();
    await assertAccessible(regulator);
  });
});
