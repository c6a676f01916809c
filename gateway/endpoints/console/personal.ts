import type { PERSONAL_ROUTES } from '../../../protocol/console/personal-routes.js';
import type { Handlers } from '../../../protocol/console/route.js';
import { SekishoError } from '../../../protocol/errors.js';
import type { Value } from '../../../protocol/model.js';
import { lookUp } from '../../../protocol/names.js';
import { type ConsentContext, noticeIn } from '../../consent/terms.js';
import { type ChoicesContext, choicesOf } from '../../features/choices/choices.js';
import { setAttribute } from '../../features/personal/attributes.js';
import { CODE_MS, issueCode } from '../../features/personal/counter.js';
import { ownerKeysOf, removeOwnerKey } from '../../features/personal/owner-keys.js';
import { attributesIn, Profiles } from '../../features/personal/profiles.js';
import { answerProposal } from '../../features/personal/proposals.js';
import { personalStores } from '../../features/personal/settings.js';
import { holdersOf } from '../../grants/grants.js';
import type { HasKeys } from '../../secrets/keys.js';
import { actingAs } from './admin.js';
import type { Passkeys } from './passkeys.js';

const MOST_VENDORS = 500;

export function personalHandlers(
  gateway: ConsentContext & ChoicesContext & HasKeys,
  passkeys: Passkeys | undefined,
): Handlers<typeof PERSONAL_ROUTES> {
  const { db, config } = gateway;
  const stores = personalStores(config);
  const lacking = (what: string): Promise<never> =>
    Promise.reject(new SekishoError('not-found', `This gateway has no ${what}.`));
  return {
    async 'GET /api/owner/attributes'({ language }, { subject: owner }) {
      const labels = noticeIn(config.notice, language)?.fields ?? {};
      const held = [];
      for (const dataId of stores)
        held.push({ dataId, profile: await (await Profiles.open(gateway, dataId)).find(db, owner) });

      return {
        attributes: held.flatMap(({ dataId, profile }) =>
          attributesIn(config, dataId).map(({ name, type }) => ({
            dataId,
            name,
            type,
            label: lookUp(labels, name) ?? name,
            value: textOf(lookUp(profile?.values ?? {}, name)),
            shares: lookUp(profile?.shares ?? {}, name) ?? [],
          })),
        ),
        proposals: held.flatMap(
          ({ dataId, profile }) =>
            profile?.proposals.map((one) => ({ ...one, dataId, value: textOf(one.value) })) ?? [],
        ),
        types: (await choicesOf(gateway, owner, language))
          .filter(({ dataId }) => stores.includes(dataId))
          .map(({ dataId, type, purpose, yes, destinations }) => ({
            dataId,
            type,
            purpose,
            yes,
            countries: destinations.map(({ label }) => label),
          })),
        vendors: await holdersOf(db, stores, MOST_VENDORS),
        locations: Object.keys(gateway.site.locations ?? {}),
      };
    },
    'POST /api/owner/attributes': (change, caller) =>
      setAttribute(actingAs(gateway, caller), caller.subject, change).then(() => ({})),
    'POST /api/owner/proposals': (answer, { subject }) => answerProposal(gateway, subject, answer).then(() => ({})),
    'POST /api/owner/code': async (_input, { subject }) => ({
      code: await (stores.length > 0 ? issueCode(gateway, subject) : lacking('personal data store')),
      seconds: CODE_MS / 1000,
    }),
    'GET /api/owner/keys': (_input, { subject }) => ownerKeysOf(db, subject),
    'POST /api/owner/keys/revoke': ({ id }, caller) =>
      removeOwnerKey(actingAs(gateway, caller), caller.subject, id).then(() => ({})),
    'POST /api/owner/passkeys/options': (_input, { subject }) => passkeys?.optionsToAdd(subject) ?? lacking('passkeys'),
    'POST /api/owner/passkeys': ({ response }, { subject }) =>
      passkeys?.add(subject, response).then(() => ({})) ?? lacking('passkeys'),
  };
}

function textOf(value: Value | undefined): string {
  return typeof value === 'string' ? value : value === undefined || value === null ? '' : JSON.stringify(value);
}
