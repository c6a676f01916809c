import { compileWhen } from '../../../policies/rules/context.js';
import type { Treatment, View } from '../../../policies/rules/view.js';
import { contextOf } from '../../../policies/site.js';
import type { Alternatives } from '../../../protocol/conditions.js';
import type { Share } from '../../../protocol/console/personal-routes.js';
import { OWNER_FIELD } from '../../../protocol/model.js';
import { lookUp } from '../../../protocol/names.js';
import type { Gateway } from '../../app/gateway.js';
import { refusal } from '../../enforcement/entitlement.js';
import type { Holder } from '../../enforcement/types.js';
import { Profiles } from './profiles.js';

/** Narrows a view of a personal data store to the owner at the counter, under a pseudonym, and to what they share with this vendor now. */
export async function visitorsView(
  gateway: Gateway,
  { application, dataId, links }: Holder,
  view: View,
  visitor: string | undefined,
): Promise<View> {
  const { db, config, clock } = gateway;
  if (visitor === undefined || links.length > 0)
    throw refusal(
      'policy-denied',
      config,
      application,
      dataId,
      "it is a personal data store, which gives one owner's attributes, for their code, to a vendor with a grant of its own",
    );
  const { shares = {} } = (await (await Profiles.open(gateway, dataId)).find(db, visitor)) ?? {};
  const context = contextOf(config, application);
  const holds = ({ type, vendor, when }: Share): boolean =>
    type === application.type &&
    (!vendor || (vendor.name === application.name && vendor.country === application.country)) &&
    (!when || compileWhen(when)(context, clock()) === true);
  const names = Object.keys(config.model[dataId]!);
  const isShared = (name: string): boolean => lookUp<Share[]>(shares, name)?.some(holds) ?? false;
  const treat = (earlier: Treatment[]): Treatment[] =>
    names.map((name, index) =>
      name === OWNER_FIELD ? (earlier[index] ?? 'pseudonymise') : isShared(name) ? earlier[index] : 'hide',
    );
  // One with whom nothing is shared gets no pseudonym either.
  const rows: Alternatives = names.some(isShared) ? [[{ field: OWNER_FIELD, operator: '=', value: visitor }]] : [];
  return { rows: [...view.rows, rows], treatments: treat(view.treatments), coarse: view.coarse && treat(view.coarse) };
}
