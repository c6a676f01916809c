import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { join } from 'node:path';
import Provider from 'oidc-provider';
import { writePrivateFile } from '../../home/files.js';
import { assertAccessible, useBrowser } from '../support/browser.js';
import { consoleUrl } from '../support/console.js';
import { World } from '../support/world.js';

const ACCOUNTS = {
  'staff-1': { groups: ['gateway-admins', 'auditors'] },
  'patient-1': { patient: { id: 'a' } },
  'visitor-1': { groups: ['others'] },
};

describe('signing in through an OpenID provider', function () {
  this.timeout(120_000);
  const open = useBrowser();
  const server = createServer();
  let world: World, issuer: string, url: string, account: string;

  before(async () => {
    world = await World.create();
    await once(server.listen(0, '127.0.0.1'), 'listening');
    issuer = `http://127.0.0.1:${(server.address() as any).port}`;
    url = consoleUrl(world, 'london');
    const provider = new Provider(issuer, {
      clients: [{ client_id: 'sekisho', client_secret: 'a secret for tests', redirect_uris: [`${url}/oidc/callback`] }],
      claims: { openid: ['sub'], roles: ['groups', 'patient'] },
      findAccount: (_context, sub) => ({ accountId: sub, claims: () => ({ sub, ...ACCOUNTS[sub] }) }),
      features: { devInteractions: { enabled: false } },
      cookies: { keys: ['a key for tests'] },
      ttl: { Interaction: 600, Session: 600, Grant: 600, AccessToken: 600, IdToken: 600 },
    });
    // The provider's own sign-in page loads fonts from the internet, so the account is chosen here.
    server.on('request', async (request, response) => {
      if (!request.url!.startsWith('/interaction/')) return provider.callback()(request, response);
      const grant = new provider.Grant({ accountId: account, clientId: 'sekisho' });
      grant.addOIDCScope('openid roles');
      await provider.interactionFinished(request, response, {
        login: { accountId: account },
        consent: { grantId: await grant.save() },
      });
    });
    writePrivateFile(join(world.home('london'), 'oidc-secret'), 'a secret for tests\n');
    const roles = { claim: 'groups', admin: ['gateway-admins'], regulator: ['auditors'] };
    const oidc = {
      issuer,
      clientId: 'sekisho',
      clientSecretFile: 'oidc-secret',
      scope: 'openid roles',
      roles,
      ownerClaim: 'patient.id',
    };
    world.configure('london', { console: { url, oidc } });
    await world.start();
  });
  after(async () => {
    await world?.stop();
    server.closeAllConnections();
    server.close();
  });

  const signIn = async (as: string) => {
    account = as;
    const page = await open(url, { otherOrigin: issuer });
    await assertAccessible(page);
    const [callback] = await Promise.all([
      page.waitForRequest(/oidc\/callback/),
      page.getByRole('link', { name: 'Sign in with your account' }).click(),
    ]);
    return { page, callback: callback.url() };
  };
  const rolesIn = async (page) =>
    (await page.evaluate("fetch('/api/session').then((answer) => answer.json())")).signedIn;

  it('gives the roles that the groups map to', async () => {
    const { page } = await signIn('staff-1');
    await page.getByRole('heading', { name: 'Overview' }).waitFor();
    assert.deepEqual(
      await rolesIn(page),
      ['admin', 'regulator'].map((role) => ({ role, subject: 'staff-1' })),
    );
    await page.getByRole('link', { name: 'Regulator' }).click();
    await page.getByRole('heading', { name: 'Who may receive what' }).waitFor();
  });

  it('gives an owner the id in their claim, and nothing more', async () => {
    const { page } = await signIn('patient-1');
    await page.getByRole('switch', { name: 'steps', checked: true }).waitFor();
    assert.deepEqual(await rolesIn(page), [{ role: 'owner', subject: 'a' }]);
  });

  it('gives nothing to an account without a role, nor to another browser with the same answer', async () => {
    const { page } = await signIn('visitor-1');
    await page.getByText('Your account has no role here').waitFor();
    const other = await open((await signIn('staff-1')).callback);
    await other.getByText('Signing in did not succeed').waitFor();
    assert.deepEqual([await rolesIn(page), await rolesIn(other)], [[], []]);
  });
});
