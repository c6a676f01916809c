import type { IncomingMessage } from 'node:http';
import { messageOf, SekishoError } from '../../../protocol/errors.js';
import { extensible, listOf, Schema, TEXT } from '../../../protocol/input/schema.js';
import type { Entity } from '../../../protocol/ngsi.js';
import { digest } from '../../../protocol/suites.js';
import { formatTime } from '../../../protocol/time.js';
import { readBody } from '../../../protocol/transport/body.js';
import { write } from '../../../runtime/database/database.js';
import { HttpService } from '../../../runtime/http-service.js';
import { loggable } from '../../../runtime/log.js';
import { recordRefusal, type RequestFacts } from '../../enforcement/index.js';
import { deleteLastSent, LastSent } from '../../features/subscriptions/last-sent.js';
import { findSubscriptions, hasExpired, noteHistory, type Subscription } from '../../features/subscriptions/store.js';
import { Broker } from '../../sources/ngsi/broker.js';
import { attributesOf } from '../../sources/ngsi/entity.js';
import type { SourceRow } from '../../sources/source.js';
import type { NgsiContext } from './context.js';
import type { NgsiCredentials } from './credentials.js';
import { shaperOf } from './forms.js';
import { Patterns } from './patterns.js';
import { BODY_BYTES, type Served } from './request.js';
import { find } from './search.js';
import { listedCallback, searchOf } from './subscription-terms.js';
import { inTurn } from './turns.js';

const CALLBACK_MS = 5000;
/** Of one subscription. Past that, the broker is turned away. */
const MOST_WAITING = 100;

const notificationSchema = new Schema<{ data: Entity[] }>(
  'notification',
  extensible({ data: listOf(extensible({ id: TEXT, type: TEXT }), 1000) }),
);

/** Takes a broker's notifications, and passes on, in their order, what enforcement releases of them. */
export class Notifier {
  readonly #callbacks = new Map<string, HttpService>();
  readonly #waiting = new Map<string, number>();
  readonly #inFlight = new Set<Promise<unknown>>();
  #closed = false;

  constructor(
    private readonly gateway: NgsiContext,
    private readonly credentials: NgsiCredentials,
  ) {}

  /** The secret in the path is all that shows a notification to be the broker's. */
  async receive(secret: string, index: number, message: IncomingMessage): Promise<void> {
    const [known] = await findSubscriptions(this.gateway, { secret: digest(secret) });
    const dataId = known?.upstream[index]?.dataId;
    const source = dataId === undefined ? undefined : this.gateway.sources.live(dataId);
    if (!known || !(source instanceof Broker)) throw new SekishoError('not-found', 'There is no such subscription.');
    const { data } = notificationSchema.parse(await readBody(message, BODY_BYTES));
    const rows = data.filter(({ type }) => type === source.type).map((entity) => source.rowOf(entity));
    const { id } = known;
    const count = (by: number): unknown => {
      const waiting = (this.#waiting.get(id) ?? 0) + by;
      return waiting === 0 ? this.#waiting.delete(id) : this.#waiting.set(id, waiting);
    };
    if (this.#waiting.get(id) === MOST_WAITING) throw new SekishoError('overloaded', 'The subscriber is too slow.');
    count(1);
    const work = inTurn([`notifying ${id}`], async () => {
      for (const run of withoutRepeats(rows)) {
        // It may have been changed or deleted while this waited.
        const [subscription] = this.#closed ? [] : await findSubscriptions(this.gateway, { id });
        if (!subscription?.upstream.some((one) => one.dataId === dataId)) return;
        await this.#deliver(subscription, { dataId: dataId!, source }, run);
      }
    })
      .catch((error: unknown) => this.gateway.log.error(loggable(error), 'a notification failed'))
      .finally(() => this.#inFlight.delete(work) && count(-1));
    this.#inFlight.add(work);
  }

  async close(): Promise<void> {
    this.#closed = true;
    await Promise.all(this.#inFlight);
    await Promise.all([...this.#callbacks.values()].map((callback) => callback.close()));
  }

  async #deliver(subscription: Subscription, served: Served<Broker>, rows: SourceRow[]): Promise<void> {
    const { gateway } = this;
    const { id, terms, credential, history } = subscription;
    const now = gateway.clock();
    const isThrottled = now < Date.parse(history.lastNotification ?? '') + 1000 * (terms.throttling ?? 0);
    if (terms.status === 'inactive' || hasExpired(subscription, now)) return;
    const watched = shaperOf({ options: [], attrs: terms.subject.condition?.attrs });
    const lookOf = ({ entity }: SourceRow): string => JSON.stringify(watched(entity!));
    const lastSent = await LastSent.read(gateway, id, served, rows);
    const known: RequestFacts = { dataId: served.dataId };
    let released: { url: URL; rows: SourceRow[] };
    try {
      const principal = { ...(await this.credentials.principalOf(credential)), call: credential.call };
      Object.assign(known, { holder: principal.subject, grant: principal.id });
      const url = listedCallback(gateway, principal.subject, terms);
      const patterns = new Patterns();
      // Throttled, it sends nothing but still learns which alarms have ended.
      const isNews = (row: SourceRow, fits: boolean): boolean =>
        lastSent.isNews(row, fits ? lookOf(row) : undefined) && !isThrottled;
      const notified = { rows, isNews };
      const found = await find({ gateway, principal, patterns }, [served], { ...searchOf(terms, patterns), notified });
      released = { url, rows: found.rows };
    } catch (error) {
      if (!(error instanceof SekishoError)) throw error;
      await write(gateway.db, (tx) => deleteLastSent(tx, { subscription: id }));
      // Only the first: the times of the others would tell of entities that it may not see.
      if (history.failing) return;
      await recordRefusal(gateway.enforcer, 'ngsi', known, error);
      return noteHistory(gateway, id, {
        ...history,
        failing: true,
        lastFailure: formatTime(now),
        lastFailureReason: error.message,
      });
    }
    // Whatever the callback answers: by failing on purpose, it could otherwise be woken by every change.
    await lastSent.record(released.rows, lookOf);
    if (released.rows.length === 0) return;
    const failure = await this.#post(subscription, served.source, released.url, released.rows);
    const at = formatTime(now);
    const outcome = failure ? { lastFailure: at, lastFailureReason: failure } : { lastSuccess: at };
    await noteHistory(gateway, id, {
      ...history,
      ...outcome,
      failing: Boolean(failure),
      timesSent: (history.timesSent ?? 0) + 1,
      lastNotification: at,
    });
  }

  /** Returns why it failed, if it did. */
  #post(
    { id, terms }: Subscription,
    { service, path }: Broker,
    url: URL,
    rows: SourceRow[],
  ): Promise<string | undefined> {
    const { attrs, exceptAttrs = [], attrsFormat = 'normalized', metadata } = terms.notification;
    const shape = shaperOf({ options: [attrsFormat], attrs, metadata });
    const entities = rows.map(({ entity }) => entity!);
    const data = entities.map((entity) =>
      shape({
        id: entity.id,
        type: entity.type,
        ...Object.fromEntries(attributesOf(entity).filter(([name]) => !exceptAttrs.includes(name))),
      }),
    );
    const headers = {
      'content-type': 'application/json',
      'ngsiv2-attrsformat': attrsFormat,
      'fiware-servicepath': path,
      ...(service && { 'fiware-service': service }),
    };
    if (!this.#callbacks.has(url.origin)) this.#callbacks.set(url.origin, new HttpService(url.origin, CALLBACK_MS));
    return this.#callbacks
      .get(url.origin)!
      .send('POST', url.pathname + url.search, headers, JSON.stringify({ subscriptionId: id, data }))
      .then(({ status }) => (status < 300 ? undefined : `It answered with status ${status}`), messageOf);
  }
}

/** Cuts rows into runs in which no entity comes twice, since each change is compared with the one before. */
function withoutRepeats(rows: SourceRow[]): SourceRow[][] {
  const runs: Map<SourceRow['key'], SourceRow>[] = [];
  for (const row of rows) {
    if (runs.at(-1)?.has(row.key) ?? true) runs.push(new Map());
    runs.at(-1)!.set(row.key, row);
  }
  return runs.map((run) => [...run.values()]);
}
