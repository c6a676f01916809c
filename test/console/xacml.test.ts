import assert from 'node:assert/strict';
import { assertAccessible, linkTo, useBrowser } from '../support/browser.js';
import { refused } from '../support/checks.js';
import { useWorld } from '../support/world.js';
import { xPolicy, xRule, xTarget } from '../support/xacml.js';

describe('XACML in the console', function () {
  this.timeout(180_000);
  const open = useBrowser();
  const the = useWorld('each', { without: ['US', 'tokyo'] });

  it('shows where an upload is wrong, says which rule decides a request, and applies the file', async () => {
    const { world } = the;
    const page = await open(await linkTo(world, 'london', 'admin'));
    await page.getByRole('link', { name: 'XACML' }).click();
    const upload = (effect: string) =>
      page.locator('input[type=file]').setInputFiles({
        name: 'guard.xml',
        mimeType: 'text/xml',
        buffer: Buffer.from(
          xPolicy([xRule('<b>Labs</b> read', effect, xTarget({ application: ['lab', 'kenko-lab'] }))]),
        ),
      });
    await upload('Allow');
    await page.getByText('Line 2, column 1').first().waitFor();
    await upload('Permit');
    await page.getByText('Line 2, column 1').first().waitFor({ state: 'detached' });
    await page.getByRole('button', { name: 'Decide' }).click();
    await page.getByText('Rule <b>Labs</b> read · guard.xml, line 2').waitFor();
    await assertAccessible(page);
    assert.equal((await world.query('steps', { cache: false }, 'rival')).rows.length, 4);

    await page.getByRole('button', { name: 'Apply', exact: true }).click();
    await page.getByText('Version 2 is in force.').waitFor();
    await refused(world.query('steps', {}, 'rival'), 'policy-denied', /XACML/);
    assert.equal((await world.query('steps')).rows.length, 4);
  });
});
