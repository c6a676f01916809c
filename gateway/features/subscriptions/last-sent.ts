import { frame } from '../../../protocol/frame.js';
import { OWNER_FIELD } from '../../../protocol/model.js';
import { write } from '../../../runtime/database/database.js';
import { OWN_SUITE } from '../../../runtime/vault.js';
import type { HasDatabase } from '../../database/context.js';
import type { GatewayDatabase } from '../../database/schema.js';
import type { HasKeys } from '../../secrets/keys.js';
import type { HasPseudonyms } from '../../secrets/pseudonyms.js';
import type { Source, SourceRow } from '../../sources/source.js';

/** A broker does not say when it deletes an entity. */
const KEPT_MS = 30 * 86_400_000;

/**
 * What a subscriber was last sent of the entities in one notification, so that a change that it cannot see does not wake it.
 * It is in the database, since the next notification may reach another replica, and as MACs, since values are easily guessed.
 */
export class LastSent {
  readonly #ended = new Set<string>();

  private constructor(
    private readonly gateway: HasDatabase,
    private readonly subscription: string,
    private readonly macOf: (...parts: string[]) => string,
    /** By each row's key. */
    private readonly entities: Map<SourceRow['key'], { entity: string; pseudonym: string | null }>,
    private readonly looks: Map<string, string>,
  ) {}

  /** No two of the rows may be of one entity. */
  static async read(
    gateway: HasDatabase & HasKeys & HasPseudonyms,
    subscription: string,
    { dataId, source }: { dataId: string; source: Source },
    rows: SourceRow[],
  ): Promise<LastSent> {
    const macKey = OWN_SUITE.deriveKey(await gateway.keys.subscriptionKey(), 'last sent');
    const macOf = (...parts: string[]): string =>
      OWN_SUITE.mac(macKey, frame(subscription, dataId, ...parts)).toString('base64url');
    const ownerAt = source.fields.findIndex(({ name }) => name === OWNER_FIELD);
    const pseudonyms = await gateway.pseudonyms();
    const entities = new Map(
      rows.map(({ key, values: { [ownerAt]: owner = null } }) => [
        key,
        { entity: macOf(String(key)), pseudonym: owner === null ? null : pseudonyms.of(String(owner)) },
      ]),
    );
    const named = [...entities.values()].map(({ entity }) => entity);
    const held = await gateway.db
      .selectFrom('last_sent')
      .select(['entity', 'look'])
      .where('subscription', '=', subscription)
      .where('entity', 'in', named)
      .execute();
    return new LastSent(
      gateway,
      subscription,
      macOf,
      entities,
      new Map(held.map(({ entity, look }) => [entity, look])),
    );
  }

  /** `look` is all that the subscriber watches of the row, or undefined where the row does not meet its conditions. */
  isNews({ key }: SourceRow, look: string | undefined): boolean {
    const { entity } = this.entities.get(key)!;
    if (look !== undefined) return this.looks.get(entity) !== this.macOf(entity, look);
    // An alarm that has ended is news when it comes again.
    if (this.looks.delete(entity)) this.#ended.add(entity);
    return false;
  }

  async record(sent: SourceRow[], lookOf: (row: SourceRow) => string): Promise<void> {
    const { gateway, subscription } = this;
    if (sent.length + this.#ended.size === 0) return;
    const rows = sent.map((row) => {
      const { entity, pseudonym } = this.entities.get(row.key)!;
      return { subscription, entity, pseudonym, look: this.macOf(entity, lookOf(row)), sent_at: gateway.clock() };
    });
    await write(gateway.db, async (tx) => {
      await tx
        .deleteFrom('last_sent')
        .where('subscription', '=', subscription)
        .where('entity', 'in', [...this.#ended, ...rows.map(({ entity }) => entity)])
        .execute();
      if (rows.length > 0) await tx.insertInto('last_sent').values(rows).execute();
    });
  }
}

/**
 * Forgets what one subscription was sent, what was sent of one owner, or with an empty filter all of it. That is due whenever
 * changes have passed that were not looked at, since one of them may have ended an alarm.
 */
export async function deleteLastSent(
  tx: GatewayDatabase,
  filter: { subscription?: string; pseudonym?: string },
): Promise<void> {
  await tx
    .deleteFrom('last_sent')
    .where((eb) => eb.and(filter))
    .execute();
}

export async function sweepLastSent(db: GatewayDatabase, now: number): Promise<void> {
  await write(db, (tx) =>
    tx
      .deleteFrom('last_sent')
      .where('sent_at', '<', now - KEPT_MS)
      .execute(),
  );
}
