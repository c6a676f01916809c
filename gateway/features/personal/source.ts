import { compileWhen } from '../../../policies/rules/context.js';
import type { Treatment, View } from '../../../policies/rules/view.js';
import type { Alternatives } from '../../../protocol/conditions.js';
import type { Share } from '../../../protocol/console/personal-routes.js';
import { type Field, fromValue, OWNER_FIELD, type Value } from '../../../protocol/model.js';
import { lookUp } from '../../../protocol/names.js';
import type { HasDatabase } from '../../database/context.js';
import type { HasKeys } from '../../secrets/keys.js';
import { narrowingsOf } from '../../sources/narrowing.js';
import type { SourceKind } from '../../sources/settings.js';
import type { Batch, LiveSource, OwnersViewRequest, ReadRequest } from '../../sources/source.js';
import { Profiles } from './profiles.js';
import type { PersonalSetting } from './settings.js';

export const PERSONAL_KIND: SourceKind<PersonalSetting> = {
  name: 'personal',
  required: { personal: { enum: [true] } },
  check(_setting, fields, placeOf, issues) {
    if (!(OWNER_FIELD in fields)) issues.add(placeOf([]), `A personal data store needs the field "${OWNER_FIELD}".`);
  },
  traits: () => ({ alwaysPrivacy: true, neverCached: true }),
  open: (_setting, context) => new PersonalSource(context, context.dataId, context.fields),
};

/** Owners' own attributes. It gives only the owners who are named: nothing lists a personal data store. */
class PersonalSource implements LiveSource {
  readonly version = 0;
  readonly keyFields = [];

  constructor(
    private readonly gateway: HasDatabase & HasKeys,
    private readonly dataId: string,
    readonly fields: Field[],
  ) {}

  sorts(): boolean {
    return true;
  }

  async read(request: ReadRequest): Promise<Batch> {
    const named = narrowingsOf(request).findLast(({ field, operator }) => field === OWNER_FIELD && operator === '=');
    const owner = named?.values.length === 1 && !request.after ? String(named.values[0]) : undefined;
    const profile =
      owner === undefined
        ? undefined
        : await (await Profiles.open(this.gateway, this.dataId)).find(this.gateway.db, owner);
    if (!profile) return { rows: [] };
    const held = { ...profile.values, [OWNER_FIELD]: owner! };
    const values = this.fields.map(({ name, type }) => fromValue(lookUp<Value>(held, name), type) ?? null);
    return { rows: [{ key: 0, values }] };
  }

  /** Narrows a view to the owner at the counter, under a pseudonym, and to what they share with this vendor now. */
  async ownersView(
    view: View,
    { caller, visitor, isDelegated }: OwnersViewRequest,
  ): Promise<View | { refusal: string }> {
    const { db, clock } = this.gateway;
    if (visitor === undefined || isDelegated)
      return {
        refusal:
          "it is a personal data store, which gives one owner's attributes, for their code, to a vendor with a grant of its own",
      };
    const { shares = {} } = (await (await Profiles.open(this.gateway, this.dataId)).find(db, visitor)) ?? {};
    const holds = ({ type, vendor, when }: Share): boolean =>
      type === caller.type &&
      (!vendor || (vendor.name === caller.name && vendor.country === caller.country)) &&
      (!when || compileWhen(when)(caller.context, clock()) === true);
    const names = this.fields.map(({ name }) => name);
    const isShared = (name: string): boolean => lookUp<Share[]>(shares, name)?.some(holds) ?? false;
    const treat = (earlier: Treatment[]): Treatment[] =>
      names.map((name, index) =>
        name === OWNER_FIELD ? (earlier[index] ?? 'pseudonymise') : isShared(name) ? earlier[index] : 'hide',
      );
    // One with whom nothing is shared gets no pseudonym either.
    const rows: Alternatives = names.some(isShared) ? [[{ field: OWNER_FIELD, operator: '=', value: visitor }]] : [];
    return {
      rows: [...view.rows, rows],
      treatments: treat(view.treatments),
      coarse: view.coarse && treat(view.coarse),
    };
  }

  close(): Promise<void> {
    return Promise.resolve();
  }
}
