import { TrustFolder } from '../../home/trust-folder.js';
import { UnverifiedCertificate } from '../../protocol/certificates/certificate.js';
import { quote, SekishoError } from '../../protocol/errors.js';
import { POLICY_LIMITS, readAttribute } from '../../protocol/groups/policy.js';
import { suggest } from '../../protocol/input/suggest.js';
import { write } from '../../runtime/database/database.js';
import { findApplication } from '../../runtime/find-application.js';
import { beginEpoch } from '../group-epochs.js';
import { ownHolder } from '../holders.js';
import type { Authority } from '../home.js';
import { recordDecision } from '../log.js';
import { applicationCertificate } from '../requests.js';
import { latestCertificates } from '../revocation.js';
import type { CaDatabase } from '../schema.js';

export interface Member {
  name: string;
  country: string;
  type: string;
  attributes: string[];
}

/** Gives an application these attributes in place of any that it had. Without a country, one of this CA's own goes first. */
export async function grantAttributes(
  authority: Authority,
  who: { name: string; country?: string },
  given: readonly string[],
): Promise<Member> {
  const { db, config, home, clock } = authority;
  const attributes = [...new Set(given.map(readAttribute))].sort();
  if (attributes.length > POLICY_LIMITS.attributes)
    throw new SekishoError('input-invalid', `An application holds ${POLICY_LIMITS.attributes} attributes at most.`);
  const isOwn = (await latestCertificates(authority)).some(
    ({ name, role }) => name === who.name && role === 'application',
  );
  const trust = new TrustFolder(home, `The CA of ${config.country}`);
  const { name, country, type } =
    (who.country ?? (isOwn ? config.country : undefined)) === config.country
      ? await ownHolder(
          authority,
          UnverifiedCertificate.read(await applicationCertificate(authority, who.name)),
          'application',
        )
      : await findApplication({ config, trust }, who).then((found) =>
          trust.current().verify(found, { role: 'application' }, clock()),
        );
  await write(db, async (tx) => {
    const held = await findMember(tx, { name, country });
    const row = { type, attributes: attributes.join(' ') };
    await tx
      .insertInto('group_members')
      .values({ name, country, ...row })
      .onConflict((conflict) => conflict.columns(['name', 'country']).doUpdateSet(row))
      .execute();
    if (held && (held.type !== type || held.attributes.some((one) => !attributes.includes(one))))
      await beginEpoch(tx, clock());
    await recordDecision({ ...authority, db: tx }, 'grant-attributes', name, { country, attributes });
  });
  return { name, country, type, attributes };
}

export function removeMember(
  authority: Authority,
  { name, country }: { name: string; country?: string },
): Promise<Member> {
  const { db, clock } = authority;
  return write(db, async (tx) => {
    const all = await listMembers(tx);
    const [member, second] = all.filter((one) => one.name === name && one.country === (country ?? one.country));
    if (!member)
      throw new SekishoError(
        'input-invalid',
        `${quote(name)} holds no attribute. ${suggest(
          name,
          all.map((one) => one.name),
        )}`,
      );
    if (second)
      throw new SekishoError(
        'input-invalid',
        `There is a member ${quote(name)} in ${member.country} and in ${second.country}. Give its country.`,
      );
    await tx
      .deleteFrom('group_members')
      .where((eb) => eb.and({ name, country: member.country }))
      .execute();
    await beginEpoch(tx, clock());
    await recordDecision({ ...authority, db: tx }, 'revoke-attributes', name, {
      country: member.country,
      attributes: member.attributes,
    });
    return member;
  });
}

export async function listMembers(
  db: CaDatabase,
  only: Partial<Pick<Member, 'name' | 'country'>> = {},
): Promise<Member[]> {
  const rows = await db
    .selectFrom('group_members')
    .selectAll()
    .where((eb) => eb.and(only))
    .orderBy('name')
    .orderBy('country')
    .execute();
  return rows.map((row) => ({ ...row, attributes: row.attributes.split(' ') }));
}

export async function findMember(
  db: CaDatabase,
  { name, country }: Pick<Member, 'name' | 'country'>,
): Promise<Member | undefined> {
  return (await listMembers(db, { name, country }))[0];
}
