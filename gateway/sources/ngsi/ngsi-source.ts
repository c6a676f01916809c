import { canonicalOwnerId } from '../../../formats/cells/owner-id.js';
import type { Treatment } from '../../../policies/rules/view.js';
import { type Field, OWNER_FIELD, type Scalar } from '../../../protocol/model.js';
import type { Attribute, Entity } from '../../../protocol/ngsi.js';
import { type Exchanged, HttpService } from '../../../runtime/http-service.js';
import type { RemoteContext } from '../remote.js';
import type { SourceRow } from '../source.js';
import { attributeOf, attributesOf, scalarOf, toAttribute } from './entity.js';
import type { NgsiSetting } from './kinds.js';

/** What a broker and its history have in common: one entity type, in one tenant and one service path. */
export abstract class NgsiSource {
  readonly version = 0;
  readonly fields: Field[];
  readonly attributes: string[];
  readonly type: string;
  readonly label: string;
  /** In lower case, as a broker has it. Empty for the default tenant. */
  readonly service: string;
  readonly path: string;
  readonly #ownerAt: number;
  readonly #upstream: HttpService;
  readonly #headers: Record<string, string>;

  constructor(
    url: string,
    protected readonly setting: NgsiSetting,
    protected readonly around: RemoteContext,
  ) {
    this.fields = around.fields;
    this.attributes = around.columns;
    this.#ownerAt = this.fields.findIndex(({ name }) => name === OWNER_FIELD);
    this.type = this.label = setting.type;
    this.service = setting.service?.toLowerCase() ?? '';
    this.path = setting.path ?? '/';
    this.#upstream = new HttpService(url, around.timeoutMs);
    // Never a caller's own. Without a path, the broker would answer for all of them.
    this.#headers = {
      accept: 'application/json',
      'fiware-servicepath': this.path,
      ...(this.service && { 'fiware-service': this.service }),
    };
  }

  fieldOf(attribute: string): Field | undefined {
    return this.fields[this.attributes.indexOf(attribute)];
  }

  /** Whether an attribute may pass the gateway at all. */
  carries(attribute: string): boolean {
    return this.setting.otherAttributes === true || this.attributes.includes(attribute);
  }

  rowOf(given: Entity): SourceRow {
    const entity =
      this.setting.otherAttributes || Object.keys(given).every((name) => name === 'type' || this.carries(name))
        ? given
        : (Object.fromEntries(
            Object.entries(given).filter(([name]) => name === 'type' || this.carries(name)),
          ) as Entity);
    const unreadable: number[] = [];
    const values = this.fields.map(({ name, type }, index) => {
      if (this.attributes[index] === 'id') return entity.id;
      const attribute = attributeOf(entity, this.attributes[index]!);
      const value = attribute ? scalarOf(attribute, type) : null;
      // An error here would tell the caller of an entity that it may not see.
      if (value === undefined) {
        unreadable.push(index);
        this.around.misfit(name);
      }
      return value ?? null;
    });
    const row: SourceRow = {
      key: entity.id,
      values,
      entity,
      unreadable: unreadable.length > 0 ? unreadable : undefined,
    };
    if (this.#ownerAt < 0) return row;
    const owner = values[this.#ownerAt] ?? attributeOf(entity, this.attributes[this.#ownerAt]!)?.value;
    if (typeof values[this.#ownerAt] === 'string') values[this.#ownerAt] = canonicalOwnerId(owner as string);
    if ((typeof owner === 'string' || typeof owner === 'number') && owner !== values[this.#ownerAt])
      row.ownerAsWritten = String(owner);
    return row;
  }

  /** All metadata goes, and all that is no field: it may hold an earlier value, or the exact time or place of a reading. */
  maskEntity(entity: Entity, values: (Scalar | null)[], treatments: Treatment[]): Entity {
    const idAt = this.attributes.indexOf('id');
    const attributes = attributesOf(entity).flatMap(([name, attribute]): [string, Attribute][] => {
      const index = this.attributes.indexOf(name);
      if (index < 0) return [];
      const value = values[index] ?? null;
      if (!treatments[index]) return [[name, { type: attribute.type, value: attribute.value, metadata: {} }]];
      return value === null ? [] : [[name, toAttribute(value, this.fields[index]!.type, attribute)]];
    });
    return {
      id: idAt < 0 || !treatments[idAt] ? entity.id : String(values[idAt] ?? ''),
      type: entity.type,
      ...Object.fromEntries(attributes),
    };
  }

  close(): Promise<void> {
    return this.#upstream.close();
  }

  protected exchange(method: string, path: string, sent?: object): Promise<Exchanged> {
    const headers = sent ? { ...this.#headers, 'content-type': 'application/json' } : this.#headers;
    return this.#upstream
      .send(method, path, headers, sent && JSON.stringify(sent))
      .catch((error: Error) => Promise.reject(this.around.fault(error.message)));
  }

  protected async call(
    path: string,
    query: URLSearchParams,
    sent?: object,
  ): Promise<{ status: number; json: unknown }> {
    // Not every server reads "+" as a space.
    const target = query.size === 0 ? path : `${path}?${query.toString().replaceAll('+', '%20')}`;
    const headers = sent ? { ...this.#headers, 'content-type': 'application/json' } : this.#headers;
    return this.#upstream
      .call(target, headers, sent && JSON.stringify(sent))
      .catch((error: Error) => Promise.reject(this.around.fault(error.message)));
  }
}
