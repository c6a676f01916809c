import { quote, SekishoError } from '../protocol/errors.js';
import { suggest } from '../protocol/input/suggest.js';
import type { DirectoryEntry } from '../protocol/messages/directory.js';
import type { Addressed } from '../protocol/messages/fields.js';
import { randomId } from '../protocol/suites.js';
import { type Clock, formatTime } from '../protocol/time.js';
import type { Access } from './access.js';

/** Those that have a data ID in a country that the certificate allows; of them, the `chosen`, where any is. */
export function gatewaysFor(
  { session, directory: { gateways } }: Access,
  dataId: string,
  chosen: string | readonly string[] = [],
): DirectoryEntry[] {
  const certificate = session.actsFor ?? session.identity.certificate;
  const { data } = certificate.profile;
  if (!Object.keys(data).some((country) => certificate.allowsData(country, dataId))) {
    const message = `${quote(dataId)} is not on the certificate of ${certificate.label}. ${suggest(dataId, [...new Set(Object.values(data).flat())])}`;
    throw new SekishoError('data-not-certified', message);
  }
  const having = gateways.filter(({ dataIds }) => dataIds.includes(dataId));
  if (having.length === 0) {
    const offered = [...new Set(gateways.flatMap(({ dataIds }) => dataIds))];
    throw new SekishoError(
      'data-not-offered',
      `No gateway offers ${quote(dataId)} to ${certificate.label}. ${suggest(dataId, offered)}`,
    );
  }
  const names = having.map(({ name }) => name);
  const from = [chosen].flat();
  const unknown = from.find((name) => !names.includes(name));
  if (unknown !== undefined) {
    throw new SekishoError(
      'gateway-unknown',
      `No gateway ${quote(unknown)} offers "${dataId}" to ${certificate.label}. ${suggest(unknown, names)}`,
    );
  }
  return from.length === 0 ? having : having.filter(({ name }) => from.includes(name));
}

export function oneGatewayFor(
  access: Access,
  dataId: string,
  chosen: string | readonly string[] | undefined,
): DirectoryEntry {
  const gateways = gatewaysFor(access, dataId, chosen);
  if (gateways.length === 1) return gateways[0]!;
  throw new SekishoError(
    'query-invalid',
    `Choose one gateway, with "from": ${gateways.map(({ name }) => name).join(', ')}.`,
  );
}

export function addressedTo({ name, country }: { name: string; country: string }, clock: Clock): Addressed {
  return { gateway: name, country, timestamp: formatTime(clock()), nonce: randomId() };
}
