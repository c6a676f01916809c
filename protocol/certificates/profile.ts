import { ADDRESS_RANGE, closed, listOf, mapOf, Schema } from '../input/schema.js';
import { LIMITS } from '../limits.js';
import { COUNTRY, IDENTIFIER } from '../names.js';
import { asn1, type Asn1Node, bytesOf, extensionsOf, itemsOf, primitive, sequence, toDer } from './asn1.js';

/** The UUID 187e7775-a862-4132-bd96-72cd967257ad under the arc 2.25 (ITU-T X.667). */
export const PROFILE_OID = '2.25.32558124231563482218722188316049037229';
/** The same in DER. node-forge cannot decode an arc this large, so extensions are matched by their bytes. */
export const PROFILE_OID_DER = Buffer.from('69b0febbddb5869284e5bdcb9cd9d9b3c9af2d', 'hex').toString('binary');
const VERSION = '\x01';

/** `ca` is the role of the certificate with which a CA serves HTTPS. */
export const ROLES = ['application', 'gateway', 'platform', 'ca', 'device'] as const;
export type Role = (typeof ROLES)[number];

/** What a privacy certificate says beyond X.509. */
export interface Profile {
  role: Role;
  /** The country of the CA, and so of the holder. */
  country: string;
  /** An application's or a device's type; empty for the other roles. */
  type: string;
  addresses: string[];
  /** The data IDs that an application may ask for, by the country that holds them. */
  data: Record<string, string[]>;
}

export const ADDRESSES_SCHEMA = listOf(ADDRESS_RANGE, 32);
export const DATA_BY_COUNTRY_SCHEMA = mapOf(COUNTRY, listOf(IDENTIFIER, LIMITS.dataIds));

const profileSchema = new Schema<Profile>(
  'privacy extension',
  closed({
    role: { enum: ROLES },
    country: COUNTRY,
    type: { anyOf: [IDENTIFIER, { const: '' }] },
    addresses: ADDRESSES_SCHEMA,
    data: DATA_BY_COUNTRY_SCHEMA,
  }),
);

export function encodeProfile({ role, country, type, addresses, data }: Profile): Buffer {
  const text = (value: string): Asn1Node => primitive(asn1.Type.UTF8, Buffer.from(value).toString('binary'));
  const profile = sequence([
    primitive(asn1.Type.INTEGER, VERSION),
    text(role),
    text(country),
    text(type),
    sequence(addresses.map(text)),
    sequence(Object.entries(data).map(([where, dataIds]) => sequence([text(where), sequence(dataIds.map(text))]))),
  ]);
  return toDer(profile);
}

/** Reads the profile out of a whole certificate. Throws where there is none, or it is malformed. */
export function profileOf(certificateDer: Buffer): Profile {
  const [extension, repeated] = extensionsOf(certificateDer, PROFILE_OID_DER);
  if (!extension || repeated) throw new Error('it must have exactly one privacy extension');

  const [version, role, country, type, addresses, data] = itemsOf(extension);
  if (bytesOf(version) !== VERSION) throw new Error('its privacy extension is of a later version');
  const byCountry = itemsOf(data)
    .map(itemsOf)
    .map(([where, dataIds]) => [textOf(where), itemsOf(dataIds).map(textOf)] as const);
  return profileSchema.check({
    role: textOf(role),
    country: textOf(country),
    type: textOf(type),
    addresses: itemsOf(addresses).map(textOf),
    data: Object.fromEntries(byCountry),
  });
}

function textOf(node: Asn1Node | undefined): string {
  return Buffer.from(bytesOf(node), 'binary').toString();
}
