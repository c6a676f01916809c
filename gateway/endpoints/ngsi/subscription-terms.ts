import { SekishoError } from '../../../protocol/errors.js';
import { closed, listOf, Schema, TEXT, TIME } from '../../../protocol/input/schema.js';
import type { Gateway } from '../../app/gateway.js';
import type { Plan } from '../../enforcement/types.js';
import type { Applicant } from '../../grants/principals.js';
import type { Broker } from '../../sources/ngsi/broker.js';
import { NGSI_NAME } from '../../sources/ngsi/entity.js';
import { isAll } from './forms.js';
import type { Patterns } from './patterns.js';
import { namingsOf, type Search } from './search.js';
import { parseStatements } from './statements.js';

/** A subscription as its caller wrote it. */
export interface SubscriptionTerms {
  description?: string;
  subject: {
    entities: { id?: string; idPattern?: string; type?: string; typePattern?: string }[];
    condition?: { attrs?: string[]; expression?: { q?: string; mq?: string } };
  };
  notification: {
    http: { url: string };
    attrs?: string[];
    exceptAttrs?: string[];
    attrsFormat?: string;
    metadata?: string[];
  };
  expires?: string;
  status?: 'active' | 'inactive';
  /** In seconds. */
  throttling?: number;
}

const NAMES = listOf({ ...TEXT, pattern: NGSI_NAME.source, description: "an attribute's name" }, 200);
const SHORT = { ...TEXT, maxLength: 2000 };

export const termsSchema = new Schema<SubscriptionTerms>(
  'subscription',
  closed(
    {
      subject: closed(
        {
          entities: {
            ...listOf(closed({}, { id: SHORT, idPattern: SHORT, type: SHORT, typePattern: SHORT }), 100),
            minItems: 1,
          },
        },
        { condition: closed({}, { attrs: NAMES, expression: closed({}, { q: SHORT, mq: SHORT }) }) },
      ),
      notification: closed(
        { http: closed({ url: SHORT }) },
        {
          attrs: NAMES,
          exceptAttrs: NAMES,
          attrsFormat: { enum: ['normalized', 'keyValues', 'values'] },
          metadata: NAMES,
        },
      ),
    },
    {
      description: { ...TEXT, maxLength: 1024 },
      expires: TIME,
      status: { enum: ['active', 'inactive'] },
      throttling: { type: 'number', minimum: 0 },
    },
  ),
);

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
export function watchedOf({ subject }: SubscriptionTerms, { source, view }: Plan): string[] | undefined {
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
  { config }: Gateway,
  { name, country, label }: Applicant,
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
