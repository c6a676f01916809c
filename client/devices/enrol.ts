import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { stringify } from 'yaml';
import { HOME_FILES, writePrivateFile } from '../../home/files.js';
import { installCertificate, keyToCertify } from '../../home/identity.js';
import { TrustFolder } from '../../home/trust-folder.js';
import { makeKey } from '../../keys/private-key.js';
import { readAnchor } from '../../protocol/certificates/trust.js';
import { createSigningRequest } from '../../protocol/certificates/x509.js';
import { deviceName, enrolledSchema, parseEnrolmentCode, welcomeSchema } from '../../protocol/devices/enrolment.js';
import { SekishoError } from '../../protocol/errors.js';
import { InputError } from '../../protocol/input/issues.js';
import type { Clock } from '../../protocol/time.js';
import { Peer } from '../../protocol/transport/peer.js';
import type { DeviceConfig } from './config.js';

/** Makes a device's home from a code. It can be run again if it was cut short. Returns the device's id. */
export async function enrol(home: string, text: string, clock: Clock): Promise<string> {
  const code = parseEnrolmentCode(text);
  if (existsSync(join(home, HOME_FILES.config)))
    throw new InputError([{ file: home, message: 'This is a home already. Nothing was changed.' }]);
  const stranger = new Peer({ label: 'the gateway', url: code.url, expect: 'anyone' });
  const told = welcomeSchema.parse((await stranger.call('/v1/enrolment').finally(() => stranger.close())).body);
  const { gateway, country } = told;
  const anchor = readAnchor(told.anchor, country);
  if (anchor.fingerprint !== code.anchor)
    throw new SekishoError(
      'certificate-untrusted',
      `${code.url} has another anchor than the code names. The code was not sent.`,
    );
  const trust = new TrustFolder(home);
  trust.add(anchor);
  if (!existsSync(join(home, HOME_FILES.key))) writePrivateFile(join(home, HOME_FILES.key), makeKey('p256').stored);
  const csr = await createSigningRequest(keyToCertify(home), 'device', country);
  const peer = new Peer({
    label: gateway,
    url: code.url,
    expect: { role: 'gateway', name: gateway, country },
    trust: trust.current,
    clock,
  });
  try {
    // The CA's address is taken only from a connection that has been verified.
    const { ca } = welcomeSchema.parse((await peer.call('/v1/enrolment')).body);
    const { id, certificate, coap } = enrolledSchema.parse(
      (await peer.call('/v1/enrolment', { body: JSON.stringify({ secret: code.secret, csr }) })).body,
    );
    installCertificate(home, certificate, { role: 'device', name: deviceName(id, gateway), country }, clock());
    trust.add({ ...anchor, url: ca });
    const config: DeviceConfig = { role: 'device', name: id, country, gateway, url: code.url, ca, coap };
    writePrivateFile(join(home, HOME_FILES.config), stringify(config));
    return id;
  } finally {
    peer.close();
  }
}
