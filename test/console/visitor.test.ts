import assert from 'node:assert/strict';
import { freePort } from '../../cli/federation/layout.js';
import { assertAccessible, linkTo, PHONE, scanned, useBrowser } from '../support/browser.js';
import { refused } from '../support/checks.js';
import { withVendors } from '../support/vendors.js';
import { World } from '../support/world.js';

describe('a visitor on a phone', () => {
  const open = useBrowser();
  let world: World;
  before(async () => {
    world = await World.create(withVendors());
    // A passkey needs a name for its site, and a connection without a certificate error.
    world.party('london').console = { url: `http://localhost:${await freePort()}` };
    world.configure('london', { console: world.party('london').console });
    await world.start();
  });
  after(() => world?.stop());

  it('gives a restaurant allergies and language and a shop the size, unlinkably, once for each code, until they withdraw', async () => {
    const page = await open(await linkTo(world, 'london', 'owner:guest'), PHONE);
    const dialog = page.getByRole('dialog');
    const card = (name: string) => page.locator('.card', { has: page.getByRole('heading', { name, exact: true }) });
    const submit = async (name: string) => {
      await assertAccessible(page);
      await dialog.getByRole('button', { name }).click();
      await dialog.waitFor({ state: 'detached' });
    };
    for (const [name, value, kind] of [
      ['language', 'fr', 'Restaurants'],
      ['allergies', '<i>buckwheat</i>', 'Restaurants'],
      ['size', '26', 'Shops'],
    ]) {
      await page.getByRole('button', { name: `Edit ${name}` }).click();
      await dialog.getByLabel('Value').fill(value);
      await submit('Save');
      await page.getByRole('button', { name: `Share with… ${name}` }).click();
      await dialog.getByLabel('Kind of vendor').selectOption({ label: kind });
      await submit('Share on these terms');
      await card(name).getByRole('heading', { name: kind }).waitFor();
    }
    const show = async () => {
      await page.getByRole('button', { name: 'Show a code' }).click();
      const code = await scanned(page);
      await dialog.getByRole('button', { name: 'Close' }).click();
      return code;
    };
    const [restaurant, shop] = [world.client('lab'), world.client('ads')];
    const code = await show();
    const [meal, purchase] = [await restaurant.redeem('profile', code), await shop.redeem('profile', await show())];
    assert.deepEqual(
      [meal.attributes, purchase.attributes],
      [{ language: 'fr', allergies: '<i>buckwheat</i>' }, { size: 26 }],
    );
    assert.match(`${meal.pseudonym} ${purchase.pseudonym}`, /^([0-9a-f]{32}) (?!\1)[0-9a-f]{32}$/);
    for (const vendor of [restaurant, shop]) await refused(vendor.redeem('profile', code), 'code-invalid');

    await shop.propose('profile', purchase.visit, { size: 26.5 });
    const early = await show();
    await page.getByText('In place of: 26').waitFor();
    await assertAccessible(page);
    assert.deepEqual((await shop.redeem('profile', await show())).attributes, { size: 26 });
    await page.getByRole('button', { name: 'Accept' }).click();
    await card('size').getByText('26.5').waitFor();

    await card('allergies').getByRole('button', { name: 'Stop sharing' }).click();
    await card('allergies').getByText('Shared with nobody').waitFor();
    const again = await restaurant.redeem('profile', early);
    assert.deepEqual([again.pseudonym, again.attributes], [meal.pseudonym, { language: 'fr' }]);

    await page.getByRole('link', { name: 'Received by' }).click();
    await page.getByText('ads · United States').waitFor();
  });

  it('signs in with a passkey, whose answer works once, until it is removed', async () => {
    const page = await open(await linkTo(world, 'london', 'owner:guest'), PHONE);
    const devtools = await page.context().newCDPSession(page);
    await devtools.send('WebAuthn.enable');
    const options = {
      protocol: 'ctap2',
      transport: 'internal',
      hasResidentKey: true,
      hasUserVerification: true,
      isUserVerified: true,
    } as const;
    await devtools.send('WebAuthn.addVirtualAuthenticator', { options });
    await page.getByRole('link', { name: 'Your data' }).click();
    await page.getByRole('button', { name: 'Add a passkey' }).click();
    await page.getByRole('heading', { name: 'Passkey', exact: true }).waitFor();
    await assertAccessible(page);
    const signInAgain = async () => {
      await page.getByRole('button', { name: 'Sign out' }).click();
      await page.getByRole('button', { name: 'Sign in with a passkey' }).click();
    };
    const sent = page.waitForRequest('**/api/session/passkeys');
    await signInAgain();
    await page.getByRole('link', { name: 'Your data' }).click();
    await page.getByText('Your id here is guest.').waitFor();

    // Many passkeys keep no counter, so the challenge alone must stop a replay.
    world.sql('london', 'update owner_keys set counter = 0');
    const { url } = world.party('london').console!;
    const replay = await fetch(`${url}/api/session/passkeys`, {
      method: 'POST',
      headers: { origin: url },
      body: (await sent).postData(),
    });
    assert.equal(((await replay.json()) as any).code, 'code-invalid');

    await page.getByRole('button', { name: /^Remove Passkey/ }).click();
    await page.getByRole('dialog').getByRole('button', { name: 'Remove' }).click();
    await page.getByRole('heading', { name: 'Passkey', exact: true }).waitFor({ state: 'detached' });
    await signInAgain();
    await page.getByText('This passkey is unknown').waitFor();
  });
});
