import { DateTime } from 'luxon';
import { AddressRanges } from '../../protocol/addresses.js';
import { DAYS, type When } from '../../protocol/messages/rules.js';
import { fold } from '../../protocol/names.js';
import type { Context } from '../decision.js';

export const AUTHENTICATION = { key: 1, oauth: 2, certificate: 3 } as const;

/** Undefined where it cannot be told, since a value is missing. */
export type ContextTest = (context: Context, at: number) => boolean | undefined;

export function compileWhen({ time, network, location, authentication, trust }: When): ContextTest {
  const ranges = network && new AddressRanges(network);
  const atLeast = (level: number | undefined, least: number): boolean | undefined =>
    level === undefined ? undefined : level >= least;
  return (context, at) => {
    const results = [
      !time || isWithin(time, at),
      !ranges || ranges.covers(context.addresses ?? []),
      !location ||
        (context.locations?.length
          ? context.locations.some((name) => location.map(fold).includes(fold(name)))
          : undefined),
      authentication === undefined || atLeast(context.authentication, authentication),
      trust === undefined || atLeast(context.trust, trust),
    ];
    return results.includes(false) ? false : results.includes(undefined) ? undefined : true;
  };
}

/** A window that ends before it begins runs past midnight, and belongs to the day on which it begins. */
function isWithin({ zone, days, from = '00:00', to = '24:00' }: NonNullable<When['time']>, at: number): boolean {
  const { weekday, hour, minute } = DateTime.fromMillis(at, { zone });
  const now = [hour, minute].map((part) => String(part).padStart(2, '0')).join(':');
  const on = (daysAgo: number): boolean => days?.includes(DAYS[(weekday + 6 - daysAgo) % 7]!) ?? true;
  return from < to ? on(0) && now >= from && now < to : (on(0) && now >= from) || (on(1) && now < to);
}

export function describeWhen({ time, network, location, authentication, trust }: When): string {
  return [
    time &&
      [time.days?.join(' '), (time.from ?? time.to) && `${time.from ?? '00:00'} to ${time.to ?? '24:00'}`, time.zone]
        .filter(Boolean)
        .join(' '),
    network && `from ${network.join(' or ')}`,
    location && `at ${location.join(' or ')}`,
    authentication !== undefined && `authentication ${authentication}`,
    trust !== undefined && `trust ${trust}`,
  ]
    .filter(Boolean)
    .join(', ');
}
