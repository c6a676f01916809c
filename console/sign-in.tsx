import type { VNode } from 'preact';
import type { ConsoleSession } from '../protocol/console/session-routes.js';
import { Banner } from './parts/feedback.js';
import { ActionButton } from './parts/fields.js';
import { Page } from './parts/layout.js';
import { signInWithPasskey } from './passkeys.js';
import { place, roleName } from './words/formats.js';
import { t } from './words/language.js';

export function SignIn({
  session,
  trouble = '',
  tools,
}: {
  session: ConsoleSession;
  trouble?: string;
  tools: VNode;
}): VNode {
  const troubles = new Map([
    ['used', t('This link has been used, or has ended. Ask for a new one.')],
    ['failed', t('Signing in did not succeed. Try again.')],
    ['no-role', t('Your account has no role here. Ask the administrator.')],
  ]);
  return (
    <main class="sign-in">
      <div class="card stack">
        <div class="brand">Sekisho</div>
        <Page title={t('Sign in')} lead={`${session.party.name} · ${place(session.party.country)}`}>
          {troubles.has(trouble) && <Banner tone="bad">{troubles.get(trouble)}</Banner>}
          {session.hasProvider ? (
            <a class="button primary" href="/oidc/start">
              {t('Sign in with your account')}
            </a>
          ) : (
            <p>{t('There is no password. Ask the administrator for a sign-in link.')}</p>
          )}
          {session.features.includes('passkeys') && (
            <ActionButton work={signInWithPasskey}>{t('Sign in with a passkey')}</ActionButton>
          )}
          {session.signedIn.map(({ role }) => (
            <a class="button" href={`#/${role}`}>
              {t('Continue as: {0}', roleName(role))}
            </a>
          ))}
        </Page>
      </div>
      {tools}
    </main>
  );
}
