import { isDeepStrictEqual } from 'node:util';
import { ruleFaults } from '../../../policies/rules/faults.js';
import type { Share } from '../../../protocol/console/personal-routes.js';
import { quote, SekishoError } from '../../../protocol/errors.js';
import { type FieldType, parseScalar, toValue, type Value, VALUE_EXAMPLES } from '../../../protocol/model.js';
import { fold, lookUp } from '../../../protocol/names.js';
import { write } from '../../../runtime/database/database.js';
import { consentOf, storeDecision } from '../../consent/decisions.js';
import { checkNotErased } from '../../consent/erased.js';
import type { ConsentLimits } from '../../consent/holds.js';
import { type ConsentContext, consentTermsOf } from '../../consent/terms.js';
import type { HasKeys } from '../../secrets/keys.js';
import { type ChoicesContext, choicesOf } from '../choices/choices.js';
import { attributeNamed, type Profile, Profiles } from './profiles.js';

const NO_LIMITS: ConsentLimits = { countries: null, until: null, coarse: false };

export interface AttributeChange {
  dataId: string;
  name: string;
  /** Empty deletes it. */
  value?: string;
  shares?: Share[];
  language?: string;
}

/** A change of who may have an attribute is also a decision of consent for each type that it touches, with its record and receipt. */
export async function setAttribute(
  gateway: ConsentContext & ChoicesContext & HasKeys,
  owner: string,
  { dataId, name, value: written, shares: given, language }: AttributeChange,
): Promise<void> {
  const { db, config, clock } = gateway;
  const { type: kind } = attributeNamed(config, dataId, name);
  const value = written === undefined ? undefined : readValue(name, written, kind);
  const shares = given && readShares(given);
  const choices = shares ? (await choicesOf(gateway, owner)).filter((choice) => choice.dataId === dataId) : [];
  const [profiles, pseudonyms] = [await Profiles.open(gateway, dataId), await gateway.pseudonyms()];
  await write(db, async (tx) => {
    const decide = async (profile: Profile, type: string, added: Share[]): Promise<void> => {
      const gains = added.some((share) => share.type === type);
      const reach = choices.find((choice) => choice.type === type)?.destinations.flatMap(({ countries }) => countries);
      if (gains && !reach?.length)
        throw new SekishoError('input-invalid', `No application of the type ${quote(type)} may ask for this.`);
      const held = (await consentOf(tx, owner, clock())).find((one) => one.type === type && one.dataId === dataId);
      // A Yes after a No is for the new shares alone, and does not bring the earlier ones back.
      if (gains && !held?.yes) keepShares(profile, (share) => share.type !== type || added.includes(share));
      const isShared = Object.values(profile.shares).some((some) => some.some((share) => share.type === type));
      // Taking one attribute back must not turn a No to all of them into a Yes.
      const yes = isShared && (gains || held?.yes === true);
      const limits = !yes ? NO_LIMITS : held?.yes ? held : { ...NO_LIMITS, countries: reach!.sort() };
      const terms = consentTermsOf(config, { language }, 'personal data store');
      const decision = { ...limits, owner, type, dataId, terms, pseudonym: pseudonyms.of(owner), by: gateway.actor };
      await storeDecision(tx, { ...decision, answer: yes ? 'yes' : 'no' }, clock());
    };
    await checkNotErased(tx, pseudonyms, owner);
    await profiles.change(tx, owner, clock(), async (profile) => {
      if (value !== undefined) profile.values[name] = value;
      if (!shares) return;
      const before = lookUp(profile.shares, name) ?? [];
      const [added, removed] = [without(shares, before), without(before, shares)];
      profile.shares[name] = shares;
      for (const type of new Set([...added, ...removed].map((share) => share.type))) await decide(profile, type, added);
    });
  });
}

function readValue(name: string, written: string, kind: FieldType): Value {
  if (written.trim() === '') return null;
  const stored = written.includes('\0') ? undefined : parseScalar(written.trim(), kind);
  if (stored === undefined) throw new SekishoError('input-invalid', `"${name}" takes ${VALUE_EXAMPLES[kind]}.`);
  return toValue(stored, kind);
}

function readShares(given: Share[]): Share[] {
  const [fault] = given.flatMap(({ when }) => ruleFaults({ name: '', data: [], allow: ['read'], when }));
  if (fault) throw new SekishoError('input-invalid', fault.message);
  return given.map((share) => ({ ...share, type: fold(share.type) }));
}

function without(shares: Share[], others: Share[]): Share[] {
  return shares.filter((one) => !others.some((other) => isDeepStrictEqual(one, other)));
}

function keepShares({ shares }: Profile, isKept: (share: Share) => boolean): void {
  for (const [name, some] of Object.entries(shares)) shares[name] = some.filter(isKept);
}
