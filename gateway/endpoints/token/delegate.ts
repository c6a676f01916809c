import { readArgument } from '../../../formats/cells/cell-error.js';
import { endOf, parsePeriod } from '../../../formats/cells/periods.js';
import { ruleFaults } from '../../../policies/rules/faults.js';
import type { Certificate } from '../../../protocol/certificates/certificate.js';
import { quote, SekishoError } from '../../../protocol/errors.js';
import { suggest } from '../../../protocol/input/suggest.js';
import { LIMITS } from '../../../protocol/limits.js';
import {
  delegationAnswer,
  delegationRequest,
  type DelegationRequest,
  PLATFORM,
} from '../../../protocol/messages/delegation.js';
import { lookUp } from '../../../protocol/names.js';
import { randomId } from '../../../protocol/suites.js';
import { formatTime } from '../../../protocol/time.js';
import { write } from '../../../runtime/database/database.js';
import { findApplication } from '../../../runtime/find-application.js';
import type { Gateway } from '../../app/gateway.js';
import { append } from '../../audit/log.js';
import { checkGrant } from '../../enforcement/authenticate.js';
import { termsOf } from '../../enforcement/chain.js';
import { refusal } from '../../enforcement/entitlement.js';
import { type Known, recordingRefusals } from '../../enforcement/record/refusals.js';
import { addDelegation, type Delegation, findDelegations } from '../../grants/delegations.js';
import { delegationEvent, endDelegations } from '../../grants/end-delegations.js';
import { asReceiver } from '../../grants/principals.js';
import { spendNonce } from '../../secrets/nonces.js';
import { authenticate } from '../callers/signed-request.js';

/** Makes or takes back delegations, for all the data IDs of a request or for none. `platform` is the one that relayed it. */
export function delegate(gateway: Gateway, jws: string, platform: Certificate, known: Known): Promise<string> {
  const { db, config, clock, identity } = gateway;
  return recordingRefusals(gateway, 'delegate', known, async () => {
    const { signer, request, nonce } = await authenticate(gateway, delegationRequest, jws, known);
    const { to, dataIds, offer } = request;
    const toPlatform = to.name === PLATFORM && to.country === undefined;
    const receiver = async (): Promise<Certificate> =>
      toPlatform ? platform : gateway.revocations.verifyCaller(await findApplication(gateway, to));
    const made = offer ? await judge(gateway, signer, receiver, request, known) : [];
    const delegations = await write(db, async (tx) => {
      await spendNonce(tx, nonce, config.name);
      const now = clock();
      const earlier = await findDelegations(tx, {
        dataIds,
        from: signer,
        to: toPlatform ? { role: 'platform' } : { role: 'application', ...(made[0]?.to ?? to) },
        liveAt: now,
      });
      await endDelegations(tx, earlier, offer ? 'replace' : 'revoke', now);
      for (const delegation of made) {
        await addDelegation(tx, delegation, now);
        await append(tx, delegationEvent('delegate', delegation), now);
      }
      return offer ? made : earlier.map((one) => ({ ...one, expiresAt: now }));
    });
    const told = delegations.map(({ id, dataId, to: { name, country }, expiresAt }) => ({
      id,
      dataId,
      to: `${name} (${country})`,
      expiresAt: formatTime(expiresAt),
    }));
    return delegationAnswer.sign({ nonce: request.nonce, delegations: told }, identity().key, identity().certificate);
  });
}

/** It asks just what each use will ask again, so a change that overtakes it leaves a delegation that gives nothing. */
async function judge(
  gateway: Gateway,
  signer: Certificate,
  receiver: () => Promise<Certificate>,
  { dataIds, offer }: DelegationRequest,
  known: Known,
): Promise<Delegation[]> {
  const { config, clock } = gateway;
  const { grant: id, period, ...terms } = offer!;
  const grant = await gateway.grants.find(id);
  if (grant.certificate.fingerprint !== signer.fingerprint)
    throw new SekishoError('certificate-wrong-party', `The grant is not that of ${signer.label}.`);
  // No CA is called for one who holds no grant.
  const certificate = await receiver();
  const application = asReceiver(certificate, signer.type);
  const now = clock();
  const until = endOf(readArgument('The period', period, parsePeriod), now);
  const fields = dataIds.flatMap((dataId) => Object.keys(lookUp(config.model, dataId) ?? {}));
  const unknown = terms.fields?.find((name) => !fields.includes(name));
  const fault =
    ruleFaults({ name: '', data: [], allow: ['read'], when: terms.when })[0]?.message ??
    (until === now ? 'The period must be more than 0.' : undefined) ??
    (certificate.role === 'application' && certificate.label === signer.label
      ? 'An application cannot delegate to itself.'
      : undefined) ??
    (unknown && `There is no field ${quote(unknown)}. ${suggest(unknown, fields)}`);
  if (fault) throw new SekishoError('query-invalid', fault);

  const delegations: Delegation[] = [];
  for (const dataId of dataIds) {
    known.dataId = dataId;
    const holder = await checkGrant(gateway, grant, dataId);
    if (holder.links.length >= LIMITS.delegationDepth)
      throw refusal(
        'policy-denied',
        config,
        signer,
        dataId,
        `it has been delegated ${LIMITS.delegationDepth} times already`,
      );
    const { name, country, type } = application;
    const delegation: Delegation = {
      id: randomId(),
      dataId,
      grant: id,
      parent: holder.granted.delegation,
      from: signer,
      to: { role: certificate.role === 'platform' ? 'platform' : 'application', name, country, type },
      terms,
      expiresAt: Math.min(until, holder.granted.expiresAt),
      revokedAt: null,
    };
    const links = [...holder.links, { delegation, holder }];
    const { expiresAt, view } = termsOf(config, await gateway.policies.inForce(), { application, links, dataId }, now, {
      deed: 'aggregate',
      later: true,
    });
    if (Object.keys(config.model[dataId]!).every((_, index) => view.treatments[index] === 'hide'))
      throw refusal('field-hidden', config, application, dataId, 'no field would be left to it');
    delegations.push({ ...delegation, expiresAt });
  }
  return delegations;
}
