import { isDeepStrictEqual } from 'node:util';
import { SekishoError } from '../../../protocol/errors.js';
import { fromValue, parseScalar, toValue, type Value, VALUE_EXAMPLES } from '../../../protocol/model.js';
import { randomId } from '../../../protocol/suites.js';
import { formatTime } from '../../../protocol/time.js';
import { write } from '../../../runtime/database/database.js';
import { type AuditContext, recordAction } from '../../audit/log.js';
import { checkNotErased } from '../../consent/erased.js';
import type { HasConfig, HasDatabase } from '../../database/context.js';
import type { Decision } from '../../enforcement/index.js';
import type { HasKeys } from '../../secrets/keys.js';
import { type NonceUse, spendNonce } from '../../secrets/nonces.js';
import type { SourceSettings } from '../../sources/settings.js';
import { attributeNamed, attributesIn, Profiles } from './profiles.js';

const MOST_PROPOSALS = 20;
const LONGEST_VALUE = 1000;

/** Holds a vendor's values for the owner to decide on. Until then nobody else gets them. `nonce` is its request's. */
export async function propose(
  gateway: AuditContext & HasKeys & HasConfig<SourceSettings>,
  owner: string,
  { subject: application, dataId }: Decision,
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
    await checkNotErased(tx, pseudonyms, owner);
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
  gateway: HasDatabase & HasKeys & HasConfig<SourceSettings>,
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
