import type { RequestListener } from 'node:http';
import { resolve } from 'node:path';
import { following } from '../../home/files.js';
import { readSecretFile } from '../../keys/secret-file.js';
import type { Identity } from '../../protocol/certificates/certificate.js';
import { SekishoError } from '../../protocol/errors.js';
import { closed, TEXT } from '../../protocol/input/schema.js';
import { readTextFile } from '../../protocol/input/small-text.js';
import { listenOf } from '../config.js';
import { type Listen, LISTEN_SCHEMA } from '../listen-address.js';
import type { Lifetime } from '../service.js';
import { listen, type ListenOptions } from './server.js';

/** A port for callers that have no certificate. */
export interface WebSettings {
  url: string;
  listen?: Listen;
  /** A certificate that they trust, in place of the party's own. Paths are relative to the home. */
  tls?: { key: string; certificate: string };
}

export const LOOPBACK = 'http://(?:127\\.0\\.0\\.1|localhost|\\[::1\\])(?::\\d+)?';

export const WEB_SETTINGS = {
  required: {
    url: {
      type: 'string',
      pattern: `^(?:https://[^/?#@\\s]+|${LOOPBACK})/?$`,
      description: 'an address of the form https://host:port',
    },
  },
  optional: { listen: LISTEN_SCHEMA, tls: closed({ key: TEXT, certificate: TEXT }) },
};

/** Serves HTTPS, and takes up a changed certificate; or plain HTTP, on loopback alone. */
export async function listenForWeb(
  { home, credentials }: { home: string; credentials: () => Identity['credentials'] },
  settings: WebSettings & ListenOptions & { label: string },
  handler: RequestListener,
  lifetime: Lifetime,
): Promise<void> {
  const { url, tls, label } = settings;
  const address = listenOf(settings);
  const plain = url.startsWith('http:');
  if (plain && !['127.0.0.1', '::1', 'localhost'].includes(address.host))
    throw new SekishoError(
      'input-invalid',
      `A ${label} on plain HTTP may listen only on loopback, not on ${address.host}. Use https://.`,
    );
  const current = tls
    ? following(resolve(home, tls.certificate), () => ({
        key: readSecretFile(resolve(home, tls.key)),
        cert: readTextFile(resolve(home, tls.certificate)),
      }))
    : credentials;
  let served = plain ? undefined : current();
  const server = await listen(address, served, handler, { ...settings, askForCertificate: false });
  lifetime.defer(() => server.stop());
  await lifetime.repeat(`following the ${label}'s certificate`, 1000, () => {
    if (served && served !== current()) {
      server.useCredentials(current());
      served = current();
    }
    return Promise.resolve();
  });
}
