import { collectDefaultMetrics, Counter, Gauge, Histogram, Registry } from 'prom-client';

const COUNTERS = {
  rows: ['sekisho_rows_released_total', 'Rows that have left the gateway.', 'data_id'],
  cache: ['sekisho_cache_lookups_total', "Look-ups in the platform's cache.", 'outcome'],
} as const;

/** A party's Prometheus metrics. No label names an owner or an application. */
export class Metrics {
  readonly registry = new Registry();
  inFlight = 0;
  readonly #requests = new Map<string, Histogram.Internal<string>>();
  readonly #seconds = new Histogram({
    name: 'sekisho_request_seconds',
    help: 'Requests by route and outcome, which is "ok" or an error code.',
    labelNames: ['route', 'outcome'],
    buckets: [0.001, 0.005, 0.025, 0.1, 0.5, 2.5, 10],
    registers: [this.registry],
  });
  /** Plain numbers until they are asked for: prom-client hashes its labels at every call. */
  readonly #counts = { rows: new Map<string, number>(), cache: new Map<string, number>() };

  constructor() {
    for (const [kind, [name, help, label]] of Object.entries(COUNTERS)) {
      const counts = this.#counts[kind as keyof typeof COUNTERS];
      const counter: Counter = new Counter({
        name,
        help,
        labelNames: [label],
        registers: [this.registry],
        collect() {
          for (const [value, count] of counts) counter.inc({ [label]: value }, count);
          counts.clear();
        },
      });
    }
    this.gauge('sekisho_requests_in_hand', 'Requests that have come and are not yet answered.', () => this.inFlight);
  }

  count(kind: keyof typeof COUNTERS, label: string, by = 1): void {
    this.#counts[kind].set(label, (this.#counts[kind].get(label) ?? 0) + by);
  }

  observe(route: string, outcome: string, seconds: number): void {
    const key = route + outcome;
    if (!this.#requests.has(key)) this.#requests.set(key, this.#seconds.labels(route, outcome));
    this.#requests.get(key)!.observe(seconds);
  }

  /** One that cannot be read is NaN, so that a database that is down does not take the other metrics with it. */
  gauge(name: string, help: string, read: () => number | Promise<number>): void {
    const gauge: Gauge = new Gauge({
      name,
      help,
      registers: [this.registry],
      collect: async () => gauge.set(await Promise.resolve(read()).catch(() => NaN)),
    });
  }

  addProcessMetrics(): void {
    collectDefaultMetrics({ register: this.registry });
  }
}
