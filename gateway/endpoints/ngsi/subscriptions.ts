import { digest, randomId } from '../../../protocol/suites.js';
import { type Answer, jsonAnswer } from '../../../runtime/https/main-routes.js';
import {
  dropSubscription,
  findSubscriptions,
  hasExpired,
  storeSubscription,
  type Subscription,
} from '../../features/subscriptions/store.js';
import { termsSchema } from '../../features/subscriptions/terms.js';
import { Broker } from '../../sources/ngsi/broker.js';
import type { HasSources } from '../../sources/source.js';
import { badRequest, NgsiError } from './errors.js';
import { type NgsiRequest, withCount } from './request.js';
import { find } from './search.js';
import { listedCallback, searchOf, watchedOf } from './subscription-terms.js';
import { inTurn } from './turns.js';

const MOST_OF_AN_APPLICATION = 100;
const DONE = { status: 204, body: '' };

export async function createSubscription(request: NgsiRequest): Promise<Answer> {
  request.options('skipInitialNotification');
  const terms = termsSchema.check(await request.json());
  const { name, country, label } = request.principal.subject;
  const id = randomId().slice(0, 24);
  await inTurn([`subscriptions of ${label}`], async () => {
    if ((await findSubscriptions(request.gateway, { application: name, country })).length >= MOST_OF_AN_APPLICATION)
      throw badRequest(`An application has ${MOST_OF_AN_APPLICATION} subscriptions at most. Delete one.`);
    await relay(request, { id, paths: request.paths, terms, history: {} });
  });
  return { status: 201, headers: { location: `/v2/subscriptions/${id}` }, body: '' };
}

/** It also takes up the caller's credential, which is how a subscription outlives a token. */
export async function changeSubscription(request: NgsiRequest, id: string): Promise<Answer> {
  request.options('skipInitialNotification');
  const changes = (await request.json()) as object;
  await withOwn(request, id, async (held) => {
    const terms = termsSchema.check({ ...held.terms, ...changes });
    await relay(request, { id, paths: held.paths, terms, history: { ...held.history, failing: false } });
    await withdraw(request.gateway, held.upstream);
  });
  return { ...DONE, headers: {} };
}

export async function deleteSubscription(request: NgsiRequest, id: string): Promise<Answer> {
  await withOwn(request, id, async ({ upstream }) => {
    await dropSubscription(request.gateway, id, request.principal.subject.label);
    await withdraw(request.gateway, upstream);
  });
  return { ...DONE, headers: {} };
}

export function getSubscription(request: NgsiRequest, id: string): Promise<Answer> {
  return withOwn(request, id, (held) => Promise.resolve(jsonAnswer(shown(held, request.gateway.clock()))));
}

export async function listSubscriptions(request: NgsiRequest): Promise<Answer> {
  const all = await findSubscriptions(request.gateway, whose(request));
  const page = all.slice(request.number('offset', 0, 1e9)).slice(0, request.number('limit', 20, 1000));
  return withCount(
    jsonAnswer(page.map((one) => shown(one, request.gateway.clock()))),
    request.options('count').length > 0 ? all.length : undefined,
  );
}

/** The broker is told neither the caller's address nor its conditions: it sends to the gateway, which decides each time. */
async function relay(
  request: NgsiRequest,
  subscription: Pick<Subscription, 'id' | 'paths' | 'terms' | 'history'>,
): Promise<void> {
  const { gateway, principal, presented, patterns } = request;
  const { paths, terms } = subscription;
  if (terms.notification.attrs && terms.notification.exceptAttrs)
    throw badRequest('Give attrs or exceptAttrs, not both.');
  listedCallback(gateway, principal.subject, terms);
  const { parts } = await find(request, request.inScope(Broker, { header: paths }), {
    ...searchOf(terms, patterns),
    notified: { rows: [], isNews: () => false },
  });
  if (parts.length === 0)
    throw new NgsiError('NotFound', 'No source serves this type here. Check Fiware-Service and Fiware-ServicePath.');
  const { url, notifyUrl = url } = gateway.config.ngsi!;
  const secret = randomId();
  const upstream: Subscription['upstream'] = [];
  try {
    for (const part of parts) {
      const watched = watchedOf(terms, part);
      if (!watched) continue;
      const to = `${notifyUrl.replace(/\/$/, '')}/notify/${secret}/${upstream.length}`;
      upstream.push({
        dataId: part.decision.dataId,
        id: await (part.plan.source as Broker).subscribe(to, watched, terms.expires),
      });
    }
    if (upstream.length === 0) throw badRequest('The subscription watches no attribute that this caller can see.');
    await storeSubscription(
      gateway,
      { ...whose(request), secret: digest(secret) },
      { ...subscription, upstream, credential: { ...presented, call: principal.call! } },
    );
  } catch (error) {
    await withdraw(gateway, upstream);
    throw error;
  }
}

/** One that the broker keeps all the same does no harm: its notifications are no longer known here. */
async function withdraw({ sources }: HasSources, upstream: Subscription['upstream']): Promise<void> {
  await Promise.allSettled(upstream.map(async ({ dataId, id }) => (sources.live(dataId) as Broker).unsubscribe(id)));
}

function withOwn<T>(request: NgsiRequest, id: string, work: (held: Subscription) => Promise<T>): Promise<T> {
  return inTurn([`subscriptions of ${request.principal.subject.label}`], async () => {
    const [held] = /^\w+$/.test(id) ? await findSubscriptions(request.gateway, { ...whose(request), id }) : [];
    if (!held) throw new NgsiError('NotFound', 'The requested subscription has not been found. Check id.');
    return work(held);
  });
}

function whose({ principal: { subject }, service }: NgsiRequest): {
  application: string;
  country: string;
  service: string;
} {
  return { application: subject.name, country: subject.country, service };
}

function shown(subscription: Subscription, now: number): object {
  const {
    id,
    terms,
    history: { failing, ...history },
  } = subscription;
  const status = hasExpired(subscription, now)
    ? 'expired'
    : terms.status === 'inactive'
      ? 'inactive'
      : failing
        ? 'failed'
        : 'active';
  return { id, ...terms, status, notification: { attrsFormat: 'normalized', ...terms.notification, ...history } };
}
