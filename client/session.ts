import { readConfig } from '../protocol/home/config.js';
import { type Identity, readIdentity } from '../protocol/home/identity.js';
import { TrustFolder } from '../protocol/home/trust-folder.js';
import { type Directory, type DirectoryEntry, directorySchema } from '../protocol/messages/directory.js';
import type { Clock } from '../protocol/time.js';
import { Peer } from '../protocol/transport/peer.js';
import { applicationConfigSchema } from './config.js';

/** An application's home, opened, with its connection to the platform. */
export interface Session {
  home: string;
  identity: Identity;
  trust: TrustFolder;
  platform: Peer;
  clock: Clock;
}

export function openSession(home: string, clock: Clock): Session {
  const { platform: url } = readConfig(home, 'application', applicationConfigSchema).value;
  const identity = readIdentity(home);
  const trust = new TrustFolder(home, identity.certificate.name);
  const { credentials } = identity;
  const platform = new Peer({
    label: 'the platform',
    url,
    expect: { role: 'platform' },
    trust: trust.current,
    credentials,
    clock,
  });
  return { home, identity, trust, platform, clock };
}

export async function fetchDirectory({ platform }: Session): Promise<Directory> {
  return directorySchema.parse((await platform.call('/v1/directory')).body, 'answer-altered');
}

export function routeTo({ name }: DirectoryEntry, action: 'token' | 'data'): string {
  return `/v1/gateways/${encodeURIComponent(name)}/${action}`;
}
