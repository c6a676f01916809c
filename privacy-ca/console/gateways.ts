import type { Identity } from '../../protocol/certificates/certificate.js';
import { Trust } from '../../protocol/certificates/trust.js';
import {
  type Asked,
  type Inquiry,
  KINDS,
  KNOWN_KINDS,
  type OverseenGateway,
  OVERSIGHT,
  type Told,
} from '../../protocol/console/oversight.js';
import { SekishoError } from '../../protocol/errors.js';
import { Schema } from '../../protocol/input/schema.js';
import { Peer } from '../../protocol/transport/peer.js';
import { type Authority, issuersInUse } from '../home.js';
import { latestCertificates } from '../revocation.js';
import { witnessedLogs } from '../witness.js';

const PATIENCE_MS = 8000;
const ANSWERS = Object.fromEntries(
  Object.entries(OVERSIGHT).map(([inquiry, { output }]) => [inquiry, new Schema("gateway's answer", output)]),
);

/** Every gateway that this CA has certified. What each says of its log is checked against the CA's own record. */
export async function overseenGateways(
  authority: Authority,
  credentials: () => Identity['credentials'],
): Promise<OverseenGateway[]> {
  const { config, clock } = authority;
  const logs = await witnessedLogs(authority);
  const trust = new Trust(issuersInUse(authority).map(({ anchor }) => anchor));
  return (await latestCertificates(authority))
    .filter(({ role }) => role === 'gateway')
    .map(({ name, revoked_at }) => {
      const log = logs.find(({ gateway }) => gateway === name);
      return {
        name,
        countersigned: () => Promise.resolve(log),
        async ask<Q extends Inquiry>(inquiry: Q, input: Asked<Q>) {
          if (revoked_at !== null) throw new SekishoError('peer-untrusted', `The certificate of ${name} is revoked.`);
          if (!log) throw new SekishoError('peer-unreachable', `${name} has not yet been in touch with this CA.`);
          const peer = new Peer({
            label: name,
            url: log.url,
            expect: { role: 'gateway', name, country: config.country },
            trust: () => trust,
            credentials,
            clock,
          });
          const { body } = await peer
            .call(`/v1/oversight/${inquiry}`, {
              body: JSON.stringify(input),
              headers: { [KNOWN_KINDS]: KINDS.join() },
              timeout: PATIENCE_MS,
            })
            .finally(() => peer.close());
          return ANSWERS[inquiry]!.parse(body, 'answer-altered') as Told<Q>;
        },
      };
    });
}
