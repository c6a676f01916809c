import { nearest } from '../../../protocol/input/suggest.js';
import { lookUp } from '../../../protocol/names.js';
import { ConnectionRefusal, keyOf, type Parameter } from './split.js';

/** What TLS is made with, under the names of `node:tls`. A certificate, a key or a list is PEM text, or a file's path. */
export type TlsMaterial = Partial<Record<(typeof MATERIAL_NAMES)[number], string>>;

export interface TlsRequest {
  /**
   * Undefined where nothing is said. Both `wanted` and `required` get verified TLS over a network. They differ only
   * at a PostgreSQL socket, which has no TLS: `wanted` does without it there.
   */
  mode: Mode | undefined;
  material: TlsMaterial;
}

type Mode = 'off' | 'wanted' | 'required';

const MATERIAL_NAMES = ['ca', 'cert', 'key', 'crl', 'passphrase', 'ciphers', 'minVersion', 'maxVersion'] as const;

const MATERIAL: Record<string, keyof TlsMaterial> = {
  sslrootcert: 'ca',
  sslca: 'ca',
  tlsca: 'ca',
  serversslcert: 'ca',
  sslcert: 'cert',
  tlscert: 'cert',
  sslkey: 'key',
  tlskey: 'key',
  sslcrl: 'crl',
  sslpassword: 'passphrase',
  sslcipher: 'ciphers',
  sslminprotocolversion: 'minVersion',
  sslmaxprotocolversion: 'maxVersion',
};

const SWITCHES = ['sslmode', 'tlsmode', 'ssl', 'tls', 'usessl', 'usetls', 'sslenabled', 'encrypt', 'secure'];
/** Switches whose "no" only means that TLS is not insisted on. */
const DEMANDS = ['requiressl', 'requiretls'];
const VERSION_LISTS = ['tlsversion', 'tlsversions', 'enabledtlsprotocols'];
/** These say how much to verify. Everything is verified whatever they say, so they only show that TLS is expected. */
const CHECKS = [
  'sslaccept',
  'sslverify',
  'sslverifycert',
  'sslverifyidentity',
  'sslverifyservercert',
  'sslcheckhostname',
  'verifyservercertificate',
  'trustservercertificate',
  'disablesslhostnameverification',
  'rejectunauthorized',
];
const TLS_KEYS = [...SWITCHES, ...DEMANDS, ...VERSION_LISTS, ...CHECKS, ...Object.keys(MATERIAL)];

const MODES: [Mode, RegExp][] = [
  ['off', /^(?:disabled?|false|0|no|off|none)$/],
  ['wanted', /^(?:prefer(?:red)?|allow)$/],
  ['required', /^(?:required?|true|1|yes|on|enabled?|verify(?:ca|full|identity)|(?:no|skip)verify|trust)$/],
];

/** Reads what the parameters say of TLS, in the spelling of any usual client of PostgreSQL or MySQL. */
export function readTlsRequest(parameters: readonly Parameter[]): TlsRequest {
  const modes = new Set<Mode>();
  const material: TlsMaterial = {};
  let implied = false;
  for (const parameter of parameters) {
    const { key, value } = parameter;
    const name = lookUp(MATERIAL, key);
    if (name && value !== '') material[name] = value;
    else if (CHECKS.includes(key)) implied = true;
    else if (VERSION_LISTS.includes(key)) Object.assign(material, versionsIn(parameter));
    else if (DEMANDS.includes(key) && modeOf(parameter) !== 'off') modes.add('required');
    else if (SWITCHES.includes(key) && value.trimStart().startsWith('{')) {
      Object.assign(material, materialInJson(parameter));
      modes.add('required');
    } else if (SWITCHES.includes(key)) modes.add(modeOf(parameter));
  }
  if (modes.has('off') && modes.size > 1)
    throw new ConnectionRefusal('The URL both asks for TLS and switches it off. Keep one of the two');
  if (implied || Object.keys(material).length > 0) modes.add('wanted');
  return { mode: (['off', 'required', 'wanted'] as const).find((mode) => modes.has(mode)), material };
}

/**
 * Refuses a parameter that may be a misspelt or misplaced request for TLS. One that is unknown, and does not look
 * like that, is passed over only where `mode` shows that the question of TLS is settled.
 */
export function checkUnknown(parameters: readonly Parameter[], known: readonly string[], mode: Mode | undefined): void {
  for (const { key, label, value } of parameters) {
    if (mode === undefined && !key.includes('pass') && /[?&;,\s][\w-]*(?:ssl|tls)[\w-]*=/i.test(value))
      throw new ConnectionRefusal(
        'A setting for TLS stands inside another value. Put "?" before the first parameter, and "&" before each other',
      );
    if (known.includes(key) || TLS_KEYS.includes(key)) continue;
    if (/ssl|tls|cert|crypt|secur|verif|trust/.test(key) || nearest(key, ['sslmode', 'ssl', 'tls']))
      throw new ConnectionRefusal(
        `${label} is not known, and seems to be about TLS. Use sslmode=verify-full, with sslrootcert, sslcert and sslkey for files`,
      );
    if (mode === undefined)
      throw new ConnectionRefusal(
        `${label} is not known, and might ask for TLS. Remove it, or add sslmode=verify-full or sslmode=disable`,
      );
  }
}

function modeOf({ label, value }: Parameter): Mode {
  const mode = MODES.find(([, words]) => words.test(keyOf(value)))?.[0];
  if (mode) return mode;
  throw new ConnectionRefusal(`${label} has an unknown value. Write sslmode=verify-full for TLS, or sslmode=disable`);
}

function versionsIn({ label, value }: Parameter): TlsMaterial {
  const versions = (value.match(/TLSv1\.[23]/gi) ?? []).map((version) => `TLSv1.${version.at(-1)}`).sort();
  if (versions.length === 0) throw new ConnectionRefusal(`${label} must list TLSv1.2 or TLSv1.3`);
  return { minVersion: versions[0], maxVersion: versions.at(-1) };
}

/** The form of Node's MySQL drivers, as in `ssl={"ca":"ca.pem"}`. */
function materialInJson({ label, value }: Parameter): TlsMaterial {
  let members: object;
  try {
    members = JSON.parse(value) as object;
  } catch {
    throw new ConnectionRefusal(`${label} is not valid JSON. Write sslmode=verify-full&sslrootcert=FILE`);
  }
  const material: TlsMaterial = {};
  for (const [given, content] of Object.entries(members)) {
    if (given === 'rejectUnauthorized' || given === 'verifyIdentity') continue;
    const name = MATERIAL_NAMES.find((one) => one === given);
    const texts: unknown[] = [content].flat();
    if (!name || texts.some((text) => typeof text !== 'string'))
      throw new ConnectionRefusal(`${label} may have only these members, as text: ${MATERIAL_NAMES.join(', ')}`);
    material[name] = texts.join('\n');
  }
  return material;
}
