import { isDeepStrictEqual } from 'node:util';
import { caPeer } from '../../../home/ca-peer.js';
import type { PartyConfig } from '../../../home/config.js';
import { encapsulate } from '../../../pairings/fame.js';
import { OTHER_TYPES } from '../../../policies/survey/axes.js';
import { quote, SekishoError } from '../../../protocol/errors.js';
import { keyOfLock, type Lock } from '../../../protocol/groups/messages.js';
import {
  allOf,
  anyOf,
  formatGroupPolicy,
  type GroupPolicy,
  parseGroupPolicy,
} from '../../../protocol/groups/policy.js';
import { suggest } from '../../../protocol/input/suggest.js';
import { Suite } from '../../../protocol/suites.js';
import { formatTime } from '../../../protocol/time.js';
import { checkNotOnHold } from '../../audit/hold.js';
import { type AuditContext, recordAction } from '../../audit/log.js';
import type { HasConfig, HasIdentity } from '../../database/context.js';
import type { HasPolicy } from '../../policy/store.js';
import { audiencesOfFile, evaluateFile, type FileAudience, type FileQuestion } from './file-audiences.js';
import { fetchGroupParameters, guarded } from './parameters.js';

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
  const countries = [...new Set(trust.current().anchors.map(({ country }) => country))];
  const question = { policy: inForce, site, dataId, at: clock() };
  const audiences = audiencesOfFile(question, countries, known);
  if (audiences.length === 0) throw refusalOfFile(config, question);
  const policy = guarded(wanted, branchesOf(audiences), epoch, dataId);
  const { capsule, secret } = encapsulate(publicKey, policy);
  await recordAction(gateway, db, 'encrypt-file', { policy: formatGroupPolicy(policy), dataId });
  return {
    lock: { at: formatTime(clock()), epoch, policy, capsule, suite },
    key: keyOfLock(new Suite(suite), secret),
    audiences: audiences.map(
      ({ attribute, needs }) => attribute.split(':')[1]! + (needs ? ` with ${formatGroupPolicy(needs)}` : ''),
    ),
  };
}

/** Audiences that need the same attributes share one branch, which keeps the lock small. */
function branchesOf(audiences: FileAudience[]): GroupPolicy[] {
  const conditions = new Map(audiences.flatMap(({ needs }) => (needs ? [[formatGroupPolicy(needs), needs]] : [])));
  const needing = (wanted: GroupPolicy | undefined): string[] =>
    audiences.filter(({ needs }) => isDeepStrictEqual(needs, wanted)).map(({ attribute }) => attribute);
  return [...needing(undefined), ...[...conditions.values()].map((needs) => allOf([anyOf(needing(needs)), needs]))];
}

/** It gives the reason that holds in the gateway's own country. */
function refusalOfFile({ name, country }: PartyConfig, question: FileQuestion): SekishoError {
  const { dataId } = question;
  const opening = `The tables and rules of ${name} let`;
  if (dataId === undefined) return new SekishoError('policy-denied', `${opening} no data go to any country.`);
  const { denials, privacy } = evaluateFile({ ...question, dataId }, { country, type: OTHER_TYPES });
  const [denial] = denials;
  const cause = denial
    ? `. For a group in ${country}, ${denial.reason}${denial.from === 'rules' ? '. A "share" rule can let it go to a group' : ''}`
    : privacy
      ? " without its owners' consent"
      : ' without a restriction that a file cannot carry';
  return new SekishoError('policy-denied', `${opening} "${dataId}" go nowhere${cause}.`, {
    dataId,
    rule: denial?.rule?.rule,
  });
}
