import assert from 'node:assert/strict';
import { assertAccessible, linkTo, PHONE, useBrowser } from '../support/browser.js';
import { LAB_ONLY, pass, WITH_RECEIVERS } from '../support/chain.js';
import { useWorld } from '../support/world.js';

describe('delegations in the console', () => {
  const open = useBrowser();
  const the = useWorld('all', WITH_RECEIVERS);

  it('are drawn as a tree, from which an admin cuts a branch, and stand in the log', async () => {
    const { world } = the;
    await world.rules(LAB_ONLY);
    await pass(world, 'lab', 'rival', { where: ['note!="<img src=x onerror=alert(1)>"'] });
    await pass(world, 'rival', 'second', { fields: ['note'] });
    await pass(world, 'lab', 'platform');
    const page = await open(await linkTo(world, 'london', 'admin'), PHONE);
    await page.getByRole('link', { name: 'Grants', exact: true }).click();
    await page.locator('.tree li li', { hasText: 'second' }).waitFor();
    await assertAccessible(page);
    await page.locator('.node', { hasText: 'onerror' }).getByRole('button').click();
    await page.getByRole('dialog').getByRole('button', { name: 'Revoke' }).click();
    await page.locator('.tree li li').waitFor({ state: 'detached' });
    assert.deepEqual(await page.locator('.node strong').allTextContents(), ['platform · Japan']);
    await assert.rejects(world.query('steps', {}, 'second'), { kind: 'refused' });

    const log = await open(await linkTo(world, 'london', 'regulator'));
    await log.getByRole('link', { name: /log/i }).first().click();
    await log.getByText('steps → rival (JP) · Ended').waitFor();
  });
});
