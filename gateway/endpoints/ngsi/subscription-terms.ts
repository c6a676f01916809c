import { SekishoError } from '../../../protocol/errors.js';
import type { HasConfig } from '../../database/context.js';
import type { Read } from '../../enforcement/index.js';
import type { SubscriptionTerms } from '../../features/subscriptions/terms.js';
import type { Subject } from '../../grants/principals.js';
import type { Broker } from '../../sources/ngsi/broker.js';
import { isAll } from './forms.js';
import type { Patterns } from './patterns.js';
import { namingsOf, type Search } from './search.js';
import type { NgsiSettings } from './settings.js';
import { parseStatements } from './statements.js';

/** What a subscription asks of each entity. It throws for a pattern or a statement that is malformed. */
export function searchOf({ subject: { entities, condition = {} } }: SubscriptionTerms, patterns: Patterns): Search {
  const { q, mq } = condition.expression ?? {};
  return {
    namings: namingsOf(entities),
    statements: [...parseStatements(q, patterns), ...parseStatements(mq, patterns, true)],
    // That a hidden attribute has changed is not the caller's to know.
    sortsBy: condition.attrs,
    window: { offset: 0, limit: 1000, count: false },
  };
}

/** The attributes that the broker is to watch, of those that the caller sees. Empty stands for all, and undefined for none. */
export function watchedOf(
  { subject }: SubscriptionTerms,
  { plan: { source }, decision: { view } }: Read,
): string[] | undefined {
  const broker = source as Broker;
  const asked = subject.condition?.attrs ?? [];
  const isWhole = !view.treatments.some(Boolean);
  if (isAll(asked) && isWhole && broker.carries('*')) return [];
  const watched = (isAll(asked) ? broker.attributes : asked).filter((name) => {
    const at = broker.attributes.indexOf(name);
    return at < 0 ? isWhole && broker.carries(name) : name !== 'id' && view.treatments[at] !== 'hide';
  });
  return watched.length > 0 ? watched : undefined;
}

/** The callback, if the admin has listed it for this application. */
export function listedCallback(
  { config }: HasConfig<{ ngsi?: NgsiSettings }>,
  { name, country, label }: Subject,
  { notification }: SubscriptionTerms,
): URL {
  const url = URL.canParse(notification.http.url) ? new URL(notification.http.url) : undefined;
  const isUnder = (listed: URL): boolean =>
    url?.origin === listed.origin &&
    url.username + url.password === '' &&
    !/%2f|%5c|;/i.test(url.pathname) &&
    `${url.pathname}/`.startsWith(listed.pathname.replace(/\/?$/, '/'));
  if (
    url &&
    config.ngsi?.callbacks?.some(
      (one) => one.application === name && one.country === country && isUnder(new URL(one.url)),
    )
  )
    return url;
  throw new SekishoError('not-permitted', `The admin of ${config.name} has not listed this callback for ${label}.`);
}
