import { dirname, resolve } from 'node:path';
import { readCell } from '../../formats/cells/cell-error.js';
import { parseCountry } from '../../formats/cells/countries.js';
import { OFFER_SETTINGS, type OfferSettings } from '../../gateway/app/config.js';
import { checkSourceSettings } from '../../gateway/app/source-kinds.js';
import { checkStreams } from '../../gateway/features/groups/settings.js';
import { MODEL_SCHEMA, type SourceSettings } from '../../gateway/sources/settings.js';
import { ADDRESSES_SCHEMA } from '../../protocol/certificates/profile.js';
import { Issues, type Place } from '../../protocol/input/issues.js';
import { closed, listOf, mapOf, Schema, TEXT } from '../../protocol/input/schema.js';
import { suggest } from '../../protocol/input/suggest.js';
import { readYamlFile } from '../../protocol/input/yaml-file.js';
import { LIMITS } from '../../protocol/limits.js';
import { IDENTIFIER, PARTY_NAME } from '../../protocol/names.js';
import { SUITE_NAMES, type SuiteName } from '../../protocol/suites.js';

export interface FederationGateway extends Omit<OfferSettings, 'model'> {
  country: string;
  policy?: string;
  /** The other countries whose anchors it trusts. Left out, all. */
  trusts?: string[];
}

export interface FederationApplication {
  country: string;
  type: string;
  wants: Record<string, string[]>;
  addresses: string[];
  key: string;
}

/** A federation file. Once read, its countries are ISO codes and its paths are absolute. */
export interface Federation {
  model: SourceSettings['model'];
  countries: Record<string, { policy?: string; suite?: SuiteName; key?: string } | null>;
  platform: { country: string };
  gateways: Record<string, FederationGateway>;
  applications: Record<string, FederationApplication>;
}

const COUNTRY = closed(
  {},
  { policy: TEXT, suite: { enum: SUITE_NAMES }, key: { ...TEXT, pattern: '^pkcs11:', description: 'a pkcs11: URI' } },
);
const GATEWAY = closed(
  { country: TEXT },
  {
    policy: TEXT,
    trusts: listOf(TEXT),
    ...OFFER_SETTINGS,
  },
);
const APPLICATION = closed(
  { country: TEXT, type: IDENTIFIER, wants: { ...mapOf(TEXT, listOf(IDENTIFIER, LIMITS.dataIds)), minProperties: 1 } },
  {
    addresses: { ...ADDRESSES_SCHEMA, minItems: 1, default: ['127.0.0.1', '::1'] },
    key: { ...TEXT, pattern: '^(?:p256$|rsa$|pkcs11:)', description: 'p256, rsa or a pkcs11: URI', default: 'p256' },
  },
);

const federationSchema = new Schema<Federation>(
  'federation file',
  closed(
    {
      model: MODEL_SCHEMA,
      countries: mapOf(TEXT, { ...COUNTRY, type: ['object', 'null'] }),
      platform: closed({ country: TEXT }),
    },
    {
      gateways: { ...mapOf(PARTY_NAME, GATEWAY), default: {} },
      applications: { ...mapOf(PARTY_NAME, APPLICATION), default: {} },
    },
  ),
);

export function readFederation(file: string): Federation {
  const yaml = readYamlFile(file, federationSchema);
  // A YAML alias would otherwise make two parties share what is rewritten below.
  const federation = JSON.parse(JSON.stringify(yaml.value)) as Federation;
  const { model, platform, gateways, applications } = federation;
  const issues = new Issues();
  const absolute = (path: string): string => resolve(dirname(file), path);
  const countryAt = (text: string, place: Place): string | undefined =>
    readCell(text, parseCountry, issues, () => place);

  const byCountry = <T>(written: Record<string, T>, path: string[]): Record<string, T> => {
    const coded: Record<string, T> = {};
    for (const [text, value] of Object.entries(written)) {
      const place = yaml.placeOf([...path, text], true);
      const code = countryAt(text, place);
      if (code !== undefined && code in coded) issues.add(place, `${code} is listed twice.`, text);
      else if (code !== undefined) coded[code] = value;
    }
    return coded;
  };
  const countries = byCountry(federation.countries, ['countries']);
  const memberCountry = (text: string, ...path: (string | number)[]): string => {
    const code = countryAt(text, yaml.placeOf(path));
    if (code !== undefined && !(code in countries))
      issues.add(yaml.placeOf(path), 'This country has no CA. Add it under "countries".', text);
    return code ?? text;
  };

  for (const country of Object.values(countries))
    if (country?.policy !== undefined) country.policy = absolute(country.policy);
  platform.country = memberCountry(platform.country, 'platform', 'country');
  for (const [name, gateway] of Object.entries(gateways)) {
    gateway.country = memberCountry(gateway.country, 'gateways', name, 'country');
    gateway.trusts = gateway.trusts?.map((text, index) => memberCountry(text, 'gateways', name, 'trusts', index));
    if (gateway.policy !== undefined) gateway.policy = absolute(gateway.policy);
    for (const source of [...Object.values(gateway.data), gateway.owners ?? []].flat()) {
      if ('file' in source) source.file = absolute(source.file);
      if (!('database' in source)) continue;
      source.database = source.database.replace(/(?<=^sqlite:).*/s, absolute);
      source.passwordFile &&= absolute(source.passwordFile);
    }
    const placeOf = (path: string[], ofKey?: boolean): Place =>
      yaml.placeOf(path[0] === 'model' ? path : ['gateways', name, ...path], ofKey);
    checkSourceSettings({ ...gateway, model }, placeOf, issues);
    checkStreams({ ...gateway, model }, placeOf, issues);
  }
  for (const [name, application] of Object.entries(applications)) {
    application.country = memberCountry(application.country, 'applications', name, 'country');
    for (const [country, dataIds] of Object.entries(application.wants)) {
      for (const [index, dataId] of dataIds.entries()) {
        if (Object.hasOwn(model, dataId)) continue;
        const message = `This is no data ID of the model. ${suggest(dataId, Object.keys(model))}`;
        issues.add(yaml.placeOf(['applications', name, 'wants', country, index]), message, dataId);
      }
    }
    application.wants = byCountry(application.wants, ['applications', name, 'wants']);
  }
  issues.throwIfAny();
  return { ...federation, countries };
}
