import { readArgument } from '../../../formats/cells/cell-error.js';
import { ANYWHERE, COUNTRIES, destinationsOf, parseDestination } from '../../../formats/cells/countries.js';
import { explain } from '../../../policies/explain.js';
import { coarseTerms } from '../../../policies/rules/describe.js';
import { askedAt } from '../../../policies/site.js';
import type { UnmatchedNoes } from '../../../policies/tools/consent-diff.js';
import { quote, SekishoError } from '../../../protocol/errors.js';
import { suggest } from '../../../protocol/input/suggest.js';
import { fold } from '../../../protocol/names.js';
import { formatTime } from '../../../protocol/time.js';
import { write } from '../../../runtime/database/database.js';
import { doubtsAboutType, readOwner, readType } from '../../consent/arguments.js';
import { type ConsentKey, storeDecision } from '../../consent/decisions.js';
import { checkNotErased } from '../../consent/erased.js';
import type { ConsentLimits } from '../../consent/holds.js';
import { type ConsentRecord, recordsOf } from '../../consent/records.js';
import { type Circumstances, type ConsentContext, consentTermsOf } from '../../consent/terms.js';
import { checkNo } from '../../consent/unmatched.js';
import type { HasPolicy } from '../../policy/store.js';

export interface GivenDecision extends ConsentKey, Circumstances {
  /** Countries or regions, as they are written in tables. */
  countries?: readonly string[];
  until?: number;
  coarse?: boolean;
  /** The id is meant as it is, also where it differs from a known one only in spelling. */
  newOwner?: boolean;
}

/** Records an owner's own decision. `before` is undefined where nothing was on record. */
export async function setConsent(
  gateway: ConsentContext & HasPolicy,
  given: GivenDecision,
  yes: boolean,
): Promise<{ record: ConsentRecord; before: boolean | undefined; warnings: string[]; unmatched?: UnmatchedNoes }> {
  const { config, db, clock, policies } = gateway;
  const dataIds = Object.keys(config.model);
  const dataId = dataIds.find((id) => fold(id) === fold(given.dataId));
  if (dataId === undefined) {
    throw new SekishoError(
      'input-invalid',
      `${quote(given.dataId)} is no data ID of the model. ${suggest(given.dataId, dataIds)}`,
    );
  }
  const type = readType(given.type);
  const owner = readOwner(given.owner);
  const pseudonyms = await gateway.pseudonyms();
  const decision = {
    ...readLimits(given, yes, clock()),
    owner,
    type,
    dataId,
    terms: consentTermsOf(config, given, 'recorded by the controller'),
    pseudonym: pseudonyms.of(owner),
    by: gateway.actor,
  };
  const warnings = await doubtsAboutType(gateway, type);
  const unmatched = yes ? undefined : await checkNo(gateway, decision, given.newOwner);
  const { before, record } = await write(db, async (tx) => {
    await checkNotErased(tx, pseudonyms, owner, given.owner);
    const stored = await storeDecision(tx, { ...decision, answer: yes ? 'yes' : 'no' }, clock());
    return { before: stored.before, record: (await recordsOf(tx, owner, stored.event))[0]! };
  });
  if (before === undefined) warnings.push('No earlier decision was on record. If you expected one, check the id.');
  const inForce = await policies.inForce().catch(() => undefined);
  if (given.coarse && inForce && coarseTerms(inForce.policy.rulebook, type, dataId).length === 0)
    warnings.push(`No rule says what "only coarsely" means for "${dataId}", so none of this owner's rows is released.`);
  if (
    (!yes || given.coarse) &&
    inForce &&
    explain(inForce.policy, askedAt(gateway.site, { type, country: config.country, dataId }), clock()).privacy === false
  ) {
    warnings.push(`The tables make "${dataId}" non-privacy data, whose rows leave whatever an owner says.`);
  }
  return { record, before, warnings, unmatched };
}

function readLimits({ countries, until, coarse = false }: GivenDecision, yes: boolean, now: number): ConsentLimits {
  if (!yes && (countries || until !== undefined || coarse))
    throw new SekishoError('input-invalid', 'Only a Yes takes countries or an end date, or can be coarse.');
  if (until !== undefined && until <= now)
    throw new SekishoError('input-invalid', `The end date ${formatTime(until)} has passed.`);
  if (countries?.length === 0) throw new SekishoError('input-invalid', 'Name at least one country, or say No.');
  const named = countries?.map((text) => readArgument('The country', text, parseDestination));
  // A region is spelt out now: a country that joins it later was not agreed to.
  const codes =
    named && !named.includes(ANYWHERE)
      ? [...COUNTRIES].filter((code) => destinationsOf(code).some((name) => named.includes(name)))
      : undefined;
  return { countries: codes?.sort() ?? null, until: until ?? null, coarse };
}
