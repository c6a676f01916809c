import { isDeepStrictEqual } from 'node:util';
import type { Share } from '../../../protocol/console/personal-routes.js';
import { quote, SekishoError } from '../../../protocol/errors.js';
import { frame } from '../../../protocol/frame.js';
import { suggest } from '../../../protocol/input/suggest.js';
import { type Field, listFields, OWNER_FIELD, type Value } from '../../../protocol/model.js';
import { lookUp } from '../../../protocol/names.js';
import { OWN_SUITE } from '../../../runtime/vault.js';
import { renewEpochs } from '../../database/epochs.js';
import { readFact, writeFact } from '../../database/facts.js';
import { storedSpellings } from '../../database/former-ids.js';
import type { GatewayDatabase } from '../../database/schema.js';
import type { HasKeys } from '../../secrets/keys.js';
import type { SourceSettings } from '../../sources/settings.js';
import { personalStores } from './settings.js';

/** All that one owner keeps under one data ID. It is sealed whole, since who may have an attribute tells of it too. */
export interface Profile {
  values: Record<string, Value>;
  /** By attribute. */
  shares: Record<string, Share[]>;
  savedAt: number;
  proposals: {
    id: string;
    name: string;
    value: Value;
    vendor: { name: string; country: string; type: string };
    at: string;
  }[];
}

/** A data ID's profiles. */
export class Profiles {
  private constructor(
    private readonly key: Buffer,
    private readonly dataId: string,
  ) {}

  /** Not to be called inside a transaction. */
  static async open({ keys }: HasKeys, dataId: string): Promise<Profiles> {
    return new Profiles(await keys.personalKey(), dataId);
  }

  async find(db: GatewayDatabase, owner: string): Promise<Profile | undefined> {
    const rows = await db
      .selectFrom('profiles')
      .select(['owner', 'sealed'])
      .where('owner', 'in', await storedSpellings(db, owner))
      .where('data_id', '=', this.dataId)
      .execute();
    if (rows.length === 0) return undefined;
    const sharesSince = (await readFact(db, 'sharesSince')) ?? 0;
    return rows
      .map((row) => {
        const plaintext = OWN_SUITE.open(this.key, frame(this.dataId, row.owner), Buffer.from(row.sealed, 'base64url'));
        if (!plaintext) throw new Error(`A profile of ${this.dataId} has been changed in the database.`);
        const profile = JSON.parse(plaintext.toString()) as Profile;
        return profile.savedAt >= sharesSince ? profile : { ...profile, shares: {} };
      })
      .sort((a, b) => a.savedAt - b.savedAt)
      .reduce(merged);
  }

  /** Call it in a transaction. */
  async change(tx: GatewayDatabase, owner: string, now: number, edit: (profile: Profile) => unknown): Promise<void> {
    const profile = (await this.find(tx, owner)) ?? { values: {}, shares: {}, proposals: [], savedAt: now };
    await edit(profile);
    const sealed = OWN_SUITE.seal(
      this.key,
      frame(this.dataId, owner),
      Buffer.from(JSON.stringify({ ...profile, savedAt: now })),
    ).toString('base64url');
    const spellings = await storedSpellings(tx, owner);
    await tx.deleteFrom('profiles').where('owner', 'in', spellings).where('data_id', '=', this.dataId).execute();
    await tx.insertInto('profiles').values({ owner, data_id: this.dataId, sealed }).execute();
    await renewEpochs(tx, [this.dataId]);
  }
}

/** One profile from those kept under two spellings of an id: the later values, shared only as both share them. */
function merged(earlier: Profile, later: Profile): Profile {
  const shares = Object.entries(later.shares).map(([name, all]): [string, Share[]] => [
    name,
    all.filter((share) => lookUp(earlier.shares, name)?.some((other) => isDeepStrictEqual(other, share))),
  ]);
  return {
    values: { ...earlier.values, ...later.values },
    shares: Object.fromEntries(shares),
    savedAt: later.savedAt,
    proposals: [...earlier.proposals, ...later.proposals],
  };
}

/** Part of an erasure, in its transaction. */
export async function deleteProfiles(tx: GatewayDatabase, owner: string): Promise<void> {
  const deleted = await tx
    .deleteFrom('profiles')
    .where('owner', 'in', await storedSpellings(tx, owner))
    .returning('data_id')
    .execute();
  await renewEpochs(
    tx,
    deleted.map(({ data_id }) => data_id),
  );
}

/** For when some of the past may be lost: nothing else records what an owner stopped sharing of a single attribute. */
export async function endAllShares(tx: GatewayDatabase, now: number): Promise<void> {
  await writeFact(tx, 'sharesSince', now);
  await renewEpochs(tx);
}

/** The attributes that owners fill in. */
export function attributesIn(config: SourceSettings, dataId: string): Field[] {
  if (!personalStores(config).includes(dataId))
    throw new SekishoError(
      'input-invalid',
      `${quote(dataId)} is no personal data store. ${suggest(dataId, personalStores(config))}`,
    );
  return listFields(config.model[dataId]!).filter(({ name }) => name !== OWNER_FIELD);
}

export function attributeNamed(config: SourceSettings, dataId: string, name: string): Field {
  const all = attributesIn(config, dataId);
  const field = all.find((one) => one.name === name);
  if (!field)
    throw new SekishoError(
      'input-invalid',
      `There is no attribute ${quote(name)}. ${suggest(
        name,
        all.map((one) => one.name),
      )}`,
    );
  return field;
}
