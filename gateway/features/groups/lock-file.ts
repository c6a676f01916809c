import { caPeer } from '../../../home/ca-peer.js';
import { encapsulate } from '../../../pairings/fame.js';
import { evaluate, type Evaluation } from '../../../policies/evaluate.js';
import type { Policy } from '../../../policies/policy.js';
import { contextOf, dataAt, type Site } from '../../../policies/site.js';
import { quote, SekishoError } from '../../../protocol/errors.js';
import { type Audience, keyOfLock, type Lock } from '../../../protocol/groups/messages.js';
import { BUILT_IN, formatGroupPolicy, parseGroupPolicy } from '../../../protocol/groups/policy.js';
import { suggest } from '../../../protocol/input/suggest.js';
import { fold } from '../../../protocol/names.js';
import { Suite } from '../../../protocol/suites.js';
import { formatTime } from '../../../protocol/time.js';
import { checkNotOnHold } from '../../audit/hold.js';
import { type AuditContext, recordAction } from '../../audit/log.js';
import type { HasConfig, HasIdentity } from '../../database/context.js';
import type { HasPolicy } from '../../policy/store.js';
import { fetchGroupParameters, guarded } from './parameters.js';
import { subjectOfAudience } from './sharing.js';

/**
 * The lock for a file, which is logged. With a data ID, the file opens only where all of that data may go as it is. Without one,
 * it opens where any of the gateway's data may go.
 */
export async function lockFile(
  gateway: AuditContext & HasIdentity & HasPolicy & HasConfig<{ ca: string }>,
  written: string,
  dataId: string | undefined,
): Promise<{ lock: Lock; key: Buffer; audiences: string[] }> {
  const { db, config, site, trust, policies, clock } = gateway;
  const wanted = parseGroupPolicy(written);
  const offered = Object.keys(site.sources);
  if (dataId !== undefined && !offered.includes(dataId))
    throw new SekishoError('input-invalid', `${config.name} has no data ${quote(dataId)}. ${suggest(dataId, offered)}`);
  await checkNotOnHold(gateway, 'No file is encrypted');
  const { policy: inForce, suite } = await policies.inForce();
  const ca = caPeer(config, trust, clock);
  const { publicKey, epoch, audiences: known } = await fetchGroupParameters(ca).finally(() => ca.close());
  const mayHave = (country: string, type: string): boolean =>
    (dataId === undefined ? offered : [dataId]).some((one) => {
      const evaluation = evaluateFor(inForce, site, { country, type }, one, clock());
      return evaluation.denials.length === 0 && (dataId === undefined || isUnrestricted(evaluation));
    });
  const named = typesNamedBy(inForce);
  const audiences = [...new Set(trust.current().anchors.map(({ country }) => country))].flatMap((country) => {
    // XACML may name any type.
    if (inForce.xacml.isEmpty && ['', ...named].every((type) => mayHave(country, type)))
      return BUILT_IN.audience(country);
    const types = new Set([...named, ...known.filter((one) => one.country === country).map(({ type }) => type)]);
    return [...types].filter((type) => mayHave(country, type)).map((type) => BUILT_IN.audience(country, type));
  });
  if (audiences.length === 0)
    throw new SekishoError(
      'policy-denied',
      `The tables and rules of ${config.name} let ${dataId === undefined ? 'no data go to any country' : `"${dataId}" go nowhere without its owners' consent, or without a restriction that a file cannot carry`}.`,
      { dataId },
    );
  const policy = guarded(wanted, audiences, epoch, dataId);
  const { capsule, secret } = encapsulate(publicKey, policy);
  await recordAction(gateway, db, 'encrypt-file', { policy: formatGroupPolicy(policy), dataId });
  return {
    lock: { at: formatTime(clock()), epoch, policy, capsule, suite },
    key: keyOfLock(new Suite(suite), secret),
    audiences: audiences.map((one) => one.split(':')[1]!),
  };
}

/** What any member of an audience may read. A `share` rule does not count: it is for its own attributes, and a file's are the admin's. */
function evaluateFor(policy: Policy, site: Site, audience: Audience, dataId: string, at: number): Evaluation {
  const member = contextOf(site, subjectOfAudience('file', audience));
  return evaluate(policy, { ...audience, ...member, ...dataAt(site, dataId), action: 'read' }, at);
}

/** A file is not filtered, and is opened at any time and place. So nothing may depend on a row, a field, an owner or a request. */
function isUnrestricted({ privacy, view, changeable }: Evaluation): boolean {
  return !privacy && !changeable && view!.rows.length === 0 && !view!.treatments.some(Boolean);
}

function typesNamedBy({ tables, rulebook }: Policy): string[] {
  const ofRules = rulebook.rules.flatMap((rule) => [
    ...(rule.for?.type ?? []),
    ...(rule.under === undefined ? [] : [rule.under]),
  ]);
  return [...new Set([...tables.types, ...ofRules.map(fold)])];
}
