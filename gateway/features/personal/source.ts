import { type Field, fromValue, OWNER_FIELD, type Value } from '../../../protocol/model.js';
import { lookUp } from '../../../protocol/names.js';
import type { GatewayHome } from '../../app/home.js';
import type { LiveSource } from '../../sources/live.js';
import { narrowingsOf } from '../../sources/ngsi/narrowing.js';
import type { ReadRequest, SourceRow } from '../../sources/source.js';
import { Profiles } from './profiles.js';

/** Owners' own attributes. It gives only the owners who are named: nothing lists a personal data store. */
export class PersonalSource implements LiveSource {
  readonly version = 0;
  readonly keyFields = [];

  constructor(
    private readonly gateway: Pick<GatewayHome, 'db' | 'keys'>,
    private readonly dataId: string,
    readonly fields: Field[],
  ) {}

  sorts(): boolean {
    return true;
  }

  async read(request: ReadRequest): Promise<SourceRow[]> {
    const named = narrowingsOf(request).findLast(({ field, operator }) => field === OWNER_FIELD && operator === '=');
    const owner = named?.values.length === 1 && !request.after ? String(named.values[0]) : undefined;
    const profile =
      owner === undefined
        ? undefined
        : await (await Profiles.open(this.gateway, this.dataId)).find(this.gateway.db, owner);
    if (!profile) return [];
    const values = { ...profile.values, [OWNER_FIELD]: owner! };
    return [
      { key: 0, values: this.fields.map(({ name, type }) => fromValue(lookUp<Value>(values, name), type) ?? null) },
    ];
  }

  close(): Promise<void> {
    return Promise.resolve();
  }
}
