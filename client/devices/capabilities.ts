import type { TrustFolder } from '../../home/trust-folder.js';
import type { Identity } from '../../protocol/certificates/certificate.js';
import type { Capability } from '../../protocol/devices/capability.js';
import {
  capabilityAnswer,
  type CapabilityAnswer,
  capabilityRequest,
  possessionProof,
} from '../../protocol/devices/messages.js';
import { messageOf } from '../../protocol/errors.js';
import { SIGNED_BODY } from '../../protocol/messages/signed.js';
import { digest, randomId } from '../../protocol/suites.js';
import { type Clock, formatTime } from '../../protocol/time.js';
import type { Reply } from '../../protocol/transport/peer.js';
import { REQUEST_ID } from '../../protocol/transport/problem.js';
import type { Access } from '../access.js';
import { addressedTo, oneGatewayFor } from '../gateways.js';
import { patiently, routeTo } from '../session.js';
import { forged } from '../tokens.js';
import type { CapabilityOptions, HeldCapability } from './types.js';

/** Who asks for a capability, and by which road. */
export interface Asker {
  identity: Identity;
  trust: TrustFolder;
  clock: Clock;
  send(jws: string): Promise<Reply>;
}

/** Returns the answer, and the form in which it came, in which only the holder's key opens it. */
export async function askForCapability(
  asker: Asker,
  gateway: { name: string; country: string },
  { device, rights }: Partial<CapabilityOptions>,
): Promise<CapabilityAnswer & { jwe: string }> {
  const { identity, clock } = asker;
  const request = capabilityRequest.schema.check(
    {
      ...addressedTo(gateway, clock),
      ...(device !== undefined && { device }),
      rights: rights?.map(({ action, resource }) => ({ ac: action, re: resource })),
    },
    'query-invalid',
  );
  const jwe = (await asker.send(capabilityRequest.sign(request, identity.key, identity.certificate))).body.toString();
  const answer = await openCapability(asker, gateway, jwe);
  if (answer.nonce !== request.nonce) throw forged(gateway, 'It answers another request.');
  return { ...answer, jwe };
}

export async function openCapability(
  { identity, trust, clock }: Omit<Asker, 'send'>,
  gateway: { name: string; country: string },
  jwe: string,
): Promise<CapabilityAnswer> {
  try {
    return capabilityAnswer.fromGateway(await identity.key.decrypt(jwe), trust.current(), gateway, clock());
  } catch (cause) {
    throw forged(gateway, messageOf(cause), cause);
  }
}

export function holding(
  capability: Capability,
  { identity, clock }: Pick<Asker, 'identity' | 'clock'>,
): HeldCapability {
  return {
    capability,
    prove: ({ action, resource, body = '' }) =>
      possessionProof.sign(
        {
          id: capability.id,
          ac: action,
          re: resource,
          body: digest(Buffer.from(body)),
          at: formatTime(clock()),
          nonce: randomId(),
        },
        identity.key,
      ),
  };
}

/** An application asks through the platform. */
export async function capabilityFor(
  access: Access,
  { from, ...options }: CapabilityOptions & { from?: string },
): Promise<HeldCapability> {
  const { session, requestId } = access;
  const gateway = oneGatewayFor(access, options.rights[0]?.resource ?? '', from);
  const send = (body: string): Promise<Reply> =>
    session.platform.call(routeTo(gateway, 'capabilities'), {
      body,
      headers: { ...SIGNED_BODY, [REQUEST_ID]: requestId },
    });
  return holding(
    (await patiently(session, () => askForCapability({ ...session, send }, gateway, options))).capability,
    session,
  );
}
