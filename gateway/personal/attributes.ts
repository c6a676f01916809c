import { isDeepStrictEqual } from 'node:util';
import { ruleFaults } from '../../policies/rules/faults.js';
import type { Share } from '../../protocol/console/personal-routes.js';
import { quote, SekishoError } from '../../protocol/errors.js';
import { fromValue, parseScalar, toValue, type Value, VALUE_EXAMPLES } from '../../protocol/model.js';
import { fold, lookUp } from '../../protocol/names.js';
import { randomId } from '../../protocol/suites.js';
import { formatTime } from '../../protocol/time.js';
import { write } from '../../runtime/database/database.js';
import { recordAction } from '../audit/log.js';
import { choicesOf } from '../consent/choices.js';
import { consentTermsOf } from '../consent/terms.js';
import type { GatewayHome } from '../home.js';
import { consentOf, storeDecision } from '../stores/consent.js';
import { renewEpochs } from '../stores/epochs.js';
import { type NonceUse, spendNonce } from '../stores/nonces.js';
import type { Holder } from '../way-out/types.js';
import { attributeNamed, attributesIn, Profiles } from './profiles.js';
const MOST_PROPOSALS = 20;
const LONGEST_VALUE = 1000;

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
  gateway: GatewayHome,
  owner: string,
  { dataId, name, value, shares: given, language }: AttributeChange,
): Promise<void> {
  const { db, config, clock } = gateway;
  const { type: kind } = attributeNamed(config, dataId, name);
  const stored =
    value?.trim() && !value.includes('\0') ? parseScalar(value.trim(), kind) : value?.trim() ? undefined : null;
  if (stored === undefined) throw new SekishoError('input-invalid', `"${name}" takes ${VALUE_EXAMPLES[kind]}.`);
  const shares = given?.map((share) => ({ ...share, type: fold(share.type) }));
  const [fault] = shares?.flatMap(({ when }) => ruleFaults({ name: '', data: [], allow: ['read'], when })) ?? [];
  if (fault) throw new SekishoError('input-invalid', fault.message);
  const choices = (await choicesOf(gateway, owner)).filter((choice) => choice.dataId === dataId);
  const [profiles, pseudonyms] = [await Profiles.open(gateway, dataId), await gateway.pseudonyms()];
  await write(db, async (tx) => {
    await pseudonyms.checkNotErased(tx, owner);
    await renewEpochs(tx, [dataId]);
    await profiles.change(tx, owner, clock(), async (profile) => {
      if (value !== undefined) profile.values[name] = toValue(stored, kind);
      if (!shares) return;
      const before = lookUp(profile.shares, name) ?? [];
      const lacking = (some: Share[], others: Share[]): string[] =>
        some.filter((one) => !others.some((other) => isDeepStrictEqual(one, other))).map(({ type }) => type);
      const gaining = lacking(shares, before);
      profile.shares[name] = shares;
      for (const type of new Set([...gaining, ...lacking(before, shares)])) {
        const reach =
          choices.find((choice) => choice.type === type)?.destinations.flatMap(({ countries }) => countries) ?? [];
        if (gaining.includes(type) && reach.length === 0)
          throw new SekishoError('input-invalid', `No application of the type ${quote(type)} may ask for this.`);
        const held = (await consentOf(tx, owner, clock())).find((one) => one.type === type && one.dataId === dataId);
        // A Yes after a No is for this share alone, and does not bring the earlier ones back.
        if (gaining.includes(type) && !held?.yes)
          for (const [one, all] of Object.entries(profile.shares))
            profile.shares[one] = all.filter(
              (share) => share.type !== type || (one === name && lacking([share], before).length > 0),
            );
        const shared = Object.values(profile.shares)
          .flat()
          .filter((share) => share.type === type);
        // Taking one attribute back must not turn a No to all of them into a Yes.
        const yes = shared.length > 0 && (gaining.includes(type) || held?.yes === true);
        const limits = !yes
          ? { countries: null, until: null, coarse: false }
          : held?.yes
            ? held
            : { countries: reach.sort(), until: null, coarse: false };
        const decision = {
          ...limits,
          owner,
          type,
          dataId,
          terms: consentTermsOf(config, { language }, 'personal data store'),
          pseudonym: pseudonyms.of(owner),
          by: gateway.actor,
        };
        await storeDecision(tx, { ...decision, answer: yes ? 'yes' : 'no' }, clock());
      }
    });
  });
}

/** Holds a vendor's values for the owner to decide on. Until then nobody else gets them. `nonce` is its request's. */
export async function propose(
  gateway: GatewayHome,
  owner: string,
  { application, dataId }: Holder,
  given: Record<string, Value>,
  nonce: NonceUse,
): Promise<void> {
  const { db, config, clock } = gateway;
  const vendor = { name: application.name, country: application.country, type: application.type };
  const made = Object.entries(given).map(([name, sent]) => {
    const { type } = attributeNamed(config, dataId, name);
    const stored =
      fromValue(sent, type) ?? (typeof sent === 'string' && type !== 'string' ? parseScalar(sent, type) : undefined);
    if (stored === undefined || String(stored).length > LONGEST_VALUE)
      throw new SekishoError(
        'input-invalid',
        `"${name}" takes ${VALUE_EXAMPLES[type]}, of up to ${LONGEST_VALUE} characters.`,
      );
    return { id: randomId(), name, value: toValue(stored, type), vendor, at: formatTime(clock()) };
  });
  const [profiles, pseudonyms] = [await Profiles.open(gateway, dataId), await gateway.pseudonyms()];
  await write(db, async (tx) => {
    await spendNonce(tx, nonce, config.name);
    await pseudonyms.checkNotErased(tx, owner);
    await profiles.change(tx, owner, clock(), (profile) => {
      const others = profile.proposals.filter(
        (one) => !(isDeepStrictEqual(one.vendor, vendor) && Object.hasOwn(given, one.name)),
      );
      // The oldest go, since a refusal would tell this vendor of others.
      profile.proposals = [...others, ...made].slice(-MOST_PROPOSALS);
    });
    await recordAction(
      { ...gateway, actor: application.label },
      tx,
      'propose-attribute',
      { dataId, fields: Object.keys(given) },
      pseudonyms.of(owner),
    );
  });
}

/** Accepting stores the value, and shares it with nobody new. */
export async function answerProposal(
  gateway: GatewayHome,
  owner: string,
  { dataId, id, accept }: { dataId: string; id: string; accept: boolean },
): Promise<void> {
  attributesIn(gateway.config, dataId);
  const profiles = await Profiles.open(gateway, dataId);
  await write(gateway.db, (tx) =>
    profiles.change(tx, owner, gateway.clock(), (profile) => {
      const proposal = profile.proposals.find((one) => one.id === id);
      if (!proposal)
        throw new SekishoError(
          'input-invalid',
          'The proposal has been answered already, or the vendor has replaced it.',
        );
      if (accept) profile.values[proposal.name] = proposal.value;
      profile.proposals = profile.proposals.filter((one) => one !== proposal);
    }),
  );
}
