import { parsePeriod } from '../../../formats/cells/periods.js';
import type { FiledRule } from '../../../policies/rules/rulebook.js';
import { SekishoError } from '../../../protocol/errors.js';
import { frame } from '../../../protocol/frame.js';
import type { Selection } from '../../../protocol/messages/get-data.js';
import { fold } from '../../../protocol/names.js';
import { digest } from '../../../protocol/suites.js';
import { formatTime } from '../../../protocol/time.js';
import { write } from '../../../runtime/database/database.js';
import { requesterOf } from '../../audit/entries.js';
import { append } from '../../audit/log.js';
import { commitTo } from '../../audit/owners/commitment.js';
import type { HasConfig, HasDatabase } from '../../database/context.js';
import { storedSpellings } from '../../database/former-ids.js';
import { addEmergency, emergencyEnd } from '../../grants/emergencies.js';
import { refusalsOf } from '../../grants/refusal.js';
import type { HasPseudonyms } from '../../secrets/pseudonyms.js';
import type { Authenticated } from './authenticate.js';

/**
 * An emergency begins when an application first gives a reason for an owner, and is logged then, whether or not a row
 * follows. Returns its end. After that, the same reason opens nothing.
 */
export async function openEmergency(
  { db, config, clock, pseudonyms }: HasDatabase & HasConfig & HasPseudonyms,
  { principal, subject, dataId }: Authenticated,
  { owner, reason }: NonNullable<Selection['emergency']>,
  rules: FiledRule[],
): Promise<number> {
  // Regulators read the reason, and an erasure cannot take it out of the log.
  if (fold(reason).length < 10 || (owner.length > 3 && fold(reason).includes(fold(owner))))
    throw new SekishoError(
      'query-invalid',
      "Give the emergency's reason in words, and without the owner's id: it stays in the audit log.",
    );
  const { of } = await pseudonyms();
  const pseudonym = of(owner);
  const idUnder = (spelling: string): string => digest(frame(subject.label, of(spelling), dataId, fold(reason)));
  const msOf = ({ emergency }: FiledRule): number => parsePeriod(emergency!).ms;
  const rule = rules.toSorted((a, b) => msOf(a) - msOf(b))[0]!;
  const until = await write(db, async (tx) => {
    for (const spelling of await storedSpellings(tx, owner)) {
      const known = await emergencyEnd(tx, idUnder(spelling));
      if (known !== undefined) return known;
    }
    const end = clock() + msOf(rule);
    await addEmergency(tx, idUnder(owner), end);
    const event = {
      ...requesterOf(subject),
      grant: principal.id,
      dataId,
      rule: rule.name,
      reason,
      until: formatTime(end),
      owners: commitTo([pseudonym]),
    };
    await append(tx, { kind: 'emergency', ...event }, clock(), [pseudonym]);
    return end;
  });
  if (clock() < until) return until;
  throw refusalsOf(config, subject, dataId)(
    'emergency-refused',
    `this emergency ended at ${formatTime(until)}. If it goes on, give a new reason`,
    { rule: rule.name },
  );
}
