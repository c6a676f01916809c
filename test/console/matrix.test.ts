import assert from 'node:assert/strict';
import { join } from 'node:path';
import { assertAccessible, linkTo, useBrowser } from '../support/browser.js';
import { useWorld } from '../support/world.js';

const RULES = [
  { name: 'Labs read', for: { application: 'lab', country: 'JP' }, data: 'steps', allow: 'read' },
  { name: 'Statistics', for: { country: 'US' }, data: 'steps', allow: 'aggregate' },
  { name: 'At home', for: { country: 'GB' }, data: ['steps', 'weight'], allow: 'read' },
  { name: 'No notes abroad', for: { country: 'JP' }, data: 'steps', hide: 'note' },
  { name: 'Doctors', for: { role: 'doctor', country: 'GB' }, data: 'steps', emergency: '15min' },
  {
    name: 'Wet days by day',
    for: { country: 'US' },
    data: 'rain',
    filter: 'mm>0',
    when: { time: { zone: 'UTC', from: '09:00', to: '17:00' } },
  },
];

describe('what rules do, in the console', () => {
  const open = useBrowser();
  const the = useWorld('all', {
    files: { 'gb/expiry.csv': 'Rule,steps,weight,rain\nUK basic policy,GB 1day/JP 2h/US 1h,GB 1day/JP 2h,* 30days\n' },
  });
  before(() => the.world.rules(RULES));
  /** With SEKISHO_TEST_PICTURES, each page is also saved in that folder. */
  const check = async (page, name: string) => {
    await assertAccessible(page);
    const folder = process.env.SEKISHO_TEST_PICTURES;
    if (folder) await page.screenshot({ path: join(folder, `${name}.png`), fullPage: true });
  };

  it('shows in the matrix, and caller by caller in a cell', async () => {
    const page = await open(await linkTo(the.world, 'london', 'regulator'));
    const cells = (country: string) => page.getByRole('row', { name: country }).getByRole('button');
    await cells('Japan').first().waitFor();
    const [steps, weight] = await cells('Japan').allInnerTexts();
    assert.match(steps, /In part[^]*Some applications\nSome rows or fields\nRule: Labs read/);
    assert.match(weight, /Not allowed\nAllowed only to others\nSee: At home/);
    assert.match((await cells('United States').allInnerTexts()).join(), /Figures only[^]*Depends on the time/);
    assert.match(await cells('United Kingdom').first().innerText(), /Without consent in an emergency/);
    await check(page, 'matrix');
    await cells('Japan').first().click();
    await page.getByRole('row', { name: /^lab .*Hidden: note.*No notes abroad/ }).waitFor();
    await page.getByRole('row', { name: /^Other applications Not allowed/ }).waitFor();
    await check(page, 'cell');
  });

  it('draws warnings in a preview, in Japanese too, and a filter can be written in the form', async () => {
    const page = await open(await linkTo(the.world, 'london', 'admin'));
    await page.getByRole('link', { name: 'Rules' }).click();
    await page.getByText('"At home" shuts out JP from weight').waitFor();
    await page.getByRole('button', { name: 'Add a rule' }).click();
    const typed = {
      Name: 'Long walks',
      'Data IDs, or * for all': 'steps',
      'Application names': 'lav, lab',
      'Filter (one condition a line)': 'count>100',
    };
    for (const [label, text] of Object.entries(typed)) await page.getByLabel(label, { exact: true }).fill(text);
    await check(page, 'form');
    await page.getByRole('button', { name: 'Continue' }).click();
    await page.getByText('rows with count>100; note hidden').waitFor();
    await page.getByText('rule "Long walks" may restrict nobody').first().waitFor();
    await check(page, 'preview');
    await page.getByRole('button', { name: '日本語' }).click();
    await page.getByText('誰も制限しない可能性があります').first().waitFor();
    await page.getByText('count>100 の行、note は非表示').waitFor();
    await check(page, 'preview-ja');
  });

  it("shows on an owner's page, which names only the countries that data can reach", async () => {
    const page = await open(await linkTo(the.world, 'london', 'owner:d'));
    await page.getByText('Would go to: United Kingdom, Japan and United States').waitFor();
    await page.getByText('United States: only as statistics').waitFor();
    await page.getByText('United Kingdom: in an emergency').waitFor();
    await page.getByText('Goes to: United Kingdom', { exact: true }).waitFor();
    await check(page, 'owner');
  });
});
