import { quote } from '../../../protocol/errors.js';
import { KnownOwners } from '../../consent/known-owners.js';
import { undecidedAmong } from '../../consent/undecided.js';
import type { HasDatabase } from '../../database/context.js';
import type { HasPseudonyms } from '../../secrets/pseudonyms.js';
import { counted, examples, type Finding, warning } from './finding.js';

/** An owner may never have been asked, or two ids that look alike may be two people. So these are warnings. */
export async function ownerFindings(
  { db, pseudonyms }: HasDatabase & HasPseudonyms,
  dataId: string,
  owners: ReadonlySet<string>,
): Promise<Finding[]> {
  const undecided = await undecidedAmong(db, await pseudonyms(), dataId, owners);
  if (undecided.length === 0) return [];
  const share = `${undecided.length.toLocaleString('en')} of ${counted(owners.size, 'owner id')}`;
  const findings = [
    warning(
      'owners',
      `No consent matches ${share}, such as ${examples(undecided)}. Where this is privacy data, their rows do not leave.`,
    ),
  ];

  const withConsent = await KnownOwners.open({ ownerColumns: () => Promise.resolve([]) }, db);
  const alike = new Map<string, string>();
  for await (const [id, known] of withConsent.lookalikesOf(undecided)) if (!owners.has(known)) alike.set(id, known);
  const pairs = [...alike].slice(0, 3).map(([id, known]) => `${quote(id)} from ${quote(known)}`);
  if (alike.size > 0)
    findings.push(
      warning(
        'owners',
        `The spelling alone sets ${counted(alike.size, 'id')} apart from one with consent: ${pairs.join(', ')}. If they are the same owners, write them alike.`,
      ),
    );
  return findings;
}
