import { call, Refusal } from './api.js';
import { t } from './words/language.js';

/** The JSON forms of WebAuthn Level 3, which older browsers lack. */
function ask(start: () => Promise<Credential | null>): Promise<Record<string, unknown>> {
  return Promise.resolve()
    .then(start)
    .then((made) => (made as PublicKeyCredential).toJSON() as unknown as Record<string, unknown>)
    .catch(() =>
      Promise.reject(
        new Refusal('input-invalid', t('No passkey was used. It was cancelled, or this browser has none.')),
      ),
    );
}

export async function addPasskey(): Promise<unknown> {
  const options = (await call('POST /api/owner/passkeys/options', {})) as never;
  const response = await ask(() =>
    navigator.credentials.create({ publicKey: PublicKeyCredential.parseCreationOptionsFromJSON(options) }),
  );
  return call('POST /api/owner/passkeys', { response });
}

export async function signInWithPasskey(): Promise<void> {
  const options = (await call('POST /api/session/passkeys/options', {})) as never;
  const response = await ask(() =>
    navigator.credentials.get({ publicKey: PublicKeyCredential.parseRequestOptionsFromJSON(options) }),
  );
  await call('POST /api/session/passkeys', { response });
  history.replaceState(null, '', '#/owner');
  dispatchEvent(new Event('hashchange'));
}
