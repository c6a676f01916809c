import { caPeer } from '../../../home/ca-peer.js';
import { keyFingerprint } from '../../../protocol/certificates/keys.js';
import { readSigningRequest } from '../../../protocol/certificates/signing-request.js';
import { deviceVoucher, type Enrolled, enrolmentSchema } from '../../../protocol/devices/enrolment.js';
import { SekishoError } from '../../../protocol/errors.js';
import { requestStateSchema } from '../../../protocol/messages/enrolment.js';
import { SIGNED_BODY } from '../../../protocol/messages/signed.js';
import { digest } from '../../../protocol/suites.js';
import { formatTime } from '../../../protocol/time.js';
import { write } from '../../../runtime/database/database.js';
import { type RateLimits, TOKEN_COST } from '../../../runtime/rate-limits.js';
import { type AuditContext, recordAction } from '../../audit/log.js';
import type { HasConfig, HasIdentity } from '../../database/context.js';
import type { CoapSettings } from './settings.js';

export type EnrolmentContext = AuditContext &
  HasIdentity &
  HasConfig<{ ca: string; coap?: CoapSettings }> & { rateLimits: RateLimits };

/** What a device needs to know before it can trust this gateway. */
export function welcome({ config, trust, identity }: EnrolmentContext): object {
  return {
    gateway: config.name,
    country: config.country,
    anchor: trust.current().issuerOf(identity().presented).pem,
    ca: config.ca,
  };
}

/** Trades a code for a certificate. The first key to use a code keeps it, and may ask again if the answer was lost. */
export async function enrolDevice(gateway: EnrolmentContext, body: Buffer): Promise<Enrolled> {
  const { db, config, clock, trust, identity } = gateway;
  const { secret, csr } = enrolmentSchema.parse(body);
  const refusal = new SekishoError(
    'code-invalid',
    'The enrolment code is unknown, used or too old. Ask for a new one.',
  );
  const device = await db
    .selectFrom('devices')
    .selectAll()
    .where('code', '=', digest(secret))
    .where('code_until', '>', clock())
    .where('revoked_at', 'is', null)
    .executeTakeFirst();
  if (!device) throw refusal;
  const { id, type, owner } = device;
  gateway.rateLimits.take(`the device ${id}`, TOKEN_COST);
  const key = keyFingerprint((await readSigningRequest(csr)).publicKey);
  const pseudonym = (await gateway.pseudonyms()).of(owner!);
  await write(db, async (tx) => {
    const held = await tx.selectFrom('devices').select('key').where('id', '=', id).executeTakeFirstOrThrow();
    if (held.key === key) return;
    if (held.key !== null) throw refusal;
    await tx.updateTable('devices').set({ key }).where('id', '=', id).execute();
    await recordAction(gateway, tx, 'enrol-device', { device: id, key }, pseudonym);
  });
  const voucher = deviceVoucher.sign(
    { id, type, csr, at: formatTime(clock()) },
    identity().key,
    identity().certificate,
  );
  const ca = caPeer(config, trust, clock);
  const reply = await ca
    .call('/v1/devices', { body: voucher, headers: SIGNED_BODY, timeout: 5000 })
    .finally(() => ca.close());
  return { id, certificate: requestStateSchema.parse(reply.body).certificate ?? '', coap: config.coap?.url };
}
