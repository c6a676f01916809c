import { readArgument } from '../../../formats/cells/cell-error.js';
import { endOf, parsePeriod } from '../../../formats/cells/periods.js';
import { ruleFaults } from '../../../policies/rules/faults.js';
import type { Certificate } from '../../../protocol/certificates/certificate.js';
import { quote, SekishoError } from '../../../protocol/errors.js';
import { suggest } from '../../../protocol/input/suggest.js';
import { LIMITS } from '../../../protocol/limits.js';
import type { DelegationRequest } from '../../../protocol/messages/delegation.js';
import { lookUp } from '../../../protocol/names.js';
import { randomId } from '../../../protocol/suites.js';
import { append } from '../../audit/log.js';
import type { HasConfig, HasDatabase } from '../../database/context.js';
import type { GatewayDatabase } from '../../database/schema.js';
import { authenticate, evaluateChain, type HasEnforcer, type RequestFacts } from '../../enforcement/index.js';
import { addDelegation, type Delegation, type DelegationFilter, findDelegations } from '../../grants/delegations.js';
import { delegationEvent, endDelegations } from '../../grants/end-delegations.js';
import type { HasGrants } from '../../grants/grants.js';
import { asReceiver } from '../../grants/principals.js';
import { refusalsOf } from '../../grants/refusal.js';
import type { HasPolicy } from '../../policy/store.js';

type Context = HasDatabase & HasConfig & HasGrants & HasPolicy & HasEnforcer;

/**
 * The delegations that a request would make. It asks just what each use will ask again, so a change that overtakes it leaves a
 * delegation that gives nothing.
 */
export async function checkDelegations(
  gateway: Context,
  signer: Certificate,
  receiver: () => Promise<Certificate>,
  { dataIds, offer }: DelegationRequest,
  facts: RequestFacts,
): Promise<Delegation[]> {
  const { config, site, clock, enforcer } = gateway;
  const { grant: id, period, ...terms } = offer!;
  const grant = await gateway.grants.find(id);
  if (grant.certificate.fingerprint !== signer.fingerprint)
    throw new SekishoError('certificate-wrong-party', `The grant is not that of ${signer.label}.`);
  // No CA is called for one who holds no grant.
  const certificate = await receiver();
  const subject = asReceiver(certificate, signer.type);
  const now = clock();
  const until = endOf(readArgument('The period', period, parsePeriod), now);
  const fields = dataIds.flatMap((dataId) => Object.keys(lookUp(site.model, dataId) ?? {}));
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
    facts.dataId = dataId;
    const holder = await authenticate(enforcer, grant, dataId);
    if (holder.links.length >= LIMITS.delegationDepth)
      throw refusalsOf(
        config,
        signer,
        dataId,
      )('policy-denied', `it has been delegated ${LIMITS.delegationDepth} times already`);
    const { name, country, type } = subject;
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
    const { policy } = await gateway.policies.inForce();
    const { expiresAt, view } = evaluateChain(
      gateway,
      policy,
      { subject, links, dataId },
      { action: 'aggregate', assumeConditions: true },
      now,
    );
    if (Object.keys(site.model[dataId]!).every((_, index) => view.treatments[index] === 'hide'))
      throw refusalsOf(config, subject, dataId)('field-hidden', 'no field would be left to it');
    delegations.push({ ...delegation, expiresAt });
  }
  return delegations;
}

/** Ends a holder's earlier delegations of these data IDs to one receiver, and stores the new ones, if any. Returns the ended ones. */
export async function replaceDelegations(
  tx: GatewayDatabase,
  earlierOnes: DelegationFilter,
  made: Delegation[],
  now: number,
): Promise<Delegation[]> {
  const earlier = await findDelegations(tx, { ...earlierOnes, liveAt: now });
  await endDelegations(tx, earlier, made.length > 0 ? 'replace' : 'revoke', now);
  for (const delegation of made) {
    await addDelegation(tx, delegation, now);
    await append(tx, delegationEvent('delegate', delegation), now);
  }
  return earlier.map((one) => ({ ...one, expiresAt: now }));
}
