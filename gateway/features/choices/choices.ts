import { PROOF_TYPE } from '../../../policies/explain.js';
import { Policy } from '../../../policies/policy.js';
import { coarseTerms } from '../../../policies/rules/describe.js';
import { typesIn } from '../../../policies/survey/axes.js';
import { reachOf } from '../../../policies/tools/reach.js';
import type { ConsentChoice } from '../../../protocol/console/gateway-routes.js';
import { SekishoError } from '../../../protocol/errors.js';
import { OWNER_FIELD } from '../../../protocol/model.js';
import { fold, lookUp } from '../../../protocol/names.js';
import { timeOrNull } from '../../../protocol/time.js';
import { consentOf, typesWithYes } from '../../consent/decisions.js';
import { recordsOf } from '../../consent/records.js';
import { type ConsentSettings, noticeIn } from '../../consent/terms.js';
import type { HasConfig, HasDatabase } from '../../database/context.js';
import { typesWithGrants } from '../../grants/grants.js';
import type { HasPolicy } from '../../policy/store.js';
import type { SourceSettings } from '../../sources/settings.js';
import { readingSettings } from '../devices/settings.js';

export type ChoicesContext = HasDatabase & HasPolicy & HasConfig<ConsentSettings & SourceSettings>;

/**
 * What there is for an owner to decide: each application type and each data ID with owners, where the policy lets it go
 * anywhere or the owner has answered. The answers are those that hold now. Beside a No stand the limits of
 * the last Yes, which the next one starts from.
 */
export async function choicesOf(
  { db, config, site, policies, clock }: ChoicesContext,
  owner: string,
  language?: string,
): Promise<ConsentChoice[]> {
  // An owner must be able to withdraw also while the gateway has no basic policy, and so releases nothing.
  const policy = await policies.inForce().then(
    (inForce) => inForce.policy,
    (error: unknown) => {
      if (!(error instanceof SekishoError)) throw error;
      return new Policy([]);
    },
  );
  const notice = noticeIn(config.notice, language);
  const answers = await consentOf(db, owner, clock());
  const records = await recordsOf(db, owner);
  const ofDevices = readingSettings(config).map(({ devices }) => devices);
  const asking = (await typesWithGrants(db)).filter((type) => !ofDevices.includes(type));
  const named = [...(await typesWithYes(db)), ...answers.map(({ type }) => type), ...asking];
  const ofApplications = new Set([...named, ...typesIn([policy]), ...Object.keys(notice?.purposes ?? {}).map(fold)]);
  const takesProofs = policy.rulebook.rules.some((rule) => rule.for?.credential);
  const types = [...new Set([...ofApplications, ...(takesProofs ? [PROOF_TYPE] : [])])].sort();
  const dataIds = Object.keys(config.data).filter((dataId) => OWNER_FIELD in config.model[dataId]!);

  return types.flatMap((type) =>
    dataIds.flatMap((dataId) => {
      const reach = reachOf(policy, site, type, dataId, clock());
      const destinations = ofApplications.has(type)
        ? reach.destinations
        : reach.destinations.filter(({ notes }) => notes.includes('proof'));
      const answer = answers.find((one) => one.type === type && one.dataId === dataId);
      if (destinations.length === 0 && !answer) return [];
      const limits = answer?.yes
        ? answer
        : records.findLast((one) => one.type === type && one.dataId === dataId && one.state === 'given');
      return {
        type,
        dataId,
        asked: answer !== undefined,
        yes: answer?.yes ?? false,
        countries: limits?.countries ?? null,
        until: timeOrNull((limits?.until ?? 0) > clock() ? limits?.until : null),
        coarse: limits?.coarse ?? false,
        coarsely: coarseTerms(policy.rulebook, type, dataId).map(({ field, step }) => ({
          field: lookUp(notice?.fields ?? {}, field) ?? field,
          step,
        })),
        purpose: lookUp(notice?.purposes ?? {}, type) ?? null,
        dataName: lookUp(notice?.data ?? {}, dataId) ?? null,
        fields: Object.keys(config.model[dataId]!)
          .filter((name) => name !== OWNER_FIELD)
          .map((name) => lookUp(notice?.fields ?? {}, name) ?? name),
        needsConsent: reach.needsConsent,
        destinations,
      };
    }),
  );
}
