import { isAbsolute } from 'node:path';
import { unescape } from 'node:querystring';
import { InputError } from '../protocol/input/issues.js';
import { randomId } from '../protocol/suites.js';
import { readSecretFile } from './secret-file.js';
/** The parts of an RFC 7512 URI that name a key and the way to it. */
export interface KeyUri {
  /** Without the query, which may hold the PIN. */
  shown: string;
  module: string;
  token: Partial<Record<'label' | 'serialNumber' | 'manufacturerID' | 'model', string>>;
  object: string;
  pin(): string;
}

const OF_TOKEN = { token: 'label', serial: 'serialNumber', manufacturer: 'manufacturerID', model: 'model' } as const;
const PIN_VARIABLE = 'SEKISHO_PIN';

export function parseKeyUri(uri: string): KeyUri {
  const [shown = '', query = ''] = uri.split(/\?(.*)/s);
  const refuse = (message: string): InputError =>
    new InputError([{ file: shown.replace(/pin-value=[^;]*/g, 'pin-value=…'), message }]);
  const partsOf = (text: string, separator: string, known: string[]): Record<string, string | undefined> =>
    Object.fromEntries(
      text
        .split(separator)
        .filter(Boolean)
        .map((part, index, parts) => {
          const [name = '', value = ''] = part.split(/=(.*)/s);
          if (!known.includes(name)) throw refuse(`This part of the URI takes only: ${known.join(', ')}.`);
          if (parts.slice(0, index).some((earlier) => earlier.split('=')[0] === name))
            throw refuse(`The URI gives ${name} twice. Keep one.`);
          return [name, unescape(value)];
        }),
    );
  const path = partsOf(shown.slice('pkcs11:'.length), ';', [...Object.keys(OF_TOKEN), 'object', 'type']);
  const {
    'module-path': module,
    'pin-source': source,
    'pin-value': value,
  } = partsOf(query, '&', ['module-path', 'pin-source', 'pin-value']);
  if (!path['object'] || !(path['token'] ?? path['serial']) || !module || /\s/.test(uri))
    throw refuse('Write it, without spaces, as pkcs11:token=NAME;object=NAME?module-path=FILE.');
  const pinFile = source?.replace(/^file:(?:\/\/)?/, '');
  if (pinFile !== undefined && !isAbsolute(pinFile))
    throw refuse('Give the whole path in pin-source, since commands are run from anywhere.');
  return {
    shown,
    module,
    object: path['object'],
    token: Object.fromEntries(
      Object.entries(OF_TOKEN).flatMap(([name, field]) => (path[name] === undefined ? [] : [[field, path[name]]])),
    ),
    pin() {
      const pin =
        pinFile === undefined ? (value ?? process.env[PIN_VARIABLE]) : readSecretFile(pinFile).split(/[\r\n]/)[0];
      if (!pin) throw refuse(`There is no PIN. Give pin-source=FILE in the URI, or set ${PIN_VARIABLE}.`);
      return pin;
    },
  };
}

/** The URI of another key on the same token. */
export function uriBeside(uri: string): string {
  return uri.replace(
    /(?<=(?:^pkcs11:|;)object=)([^;?]*?)(?:\.[0-9a-f]{8})?(?=[;?]|$)/,
    (_, name: string) => `${name}.${randomId().slice(0, 8)}`,
  );
}
