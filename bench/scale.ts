import { Fleet } from '../test/support/fleet.js';
import { alternate, load } from './load.js';
import { type Figure, ratio } from './measure.js';
import { idOf, pairTarget, population, signedTarget } from './population.js';

const [FEW, MANY] = [10_000, 1_000_000];
const ALONE = { connections: 1, seconds: 1 };

/** Latencies, with one request at a time. */
export default async function (): Promise<Figure[]> {
  const [small, large, sparse] = [
    await population(FEW),
    await population(MANY),
    await population(100_000, { consenting: 1000 }),
  ];
  const dense = await population(100_000);
  const firstPage = (fleet: Fleet) => signedTarget(fleet, () => ({ query: { pageSize: 20 }, first: idOf(0) }));
  const targets = {
    small: await pairTarget(small, FEW),
    large: await pairTarget(large, MANY),
    sparse: await firstPage(sparse),
    dense: await firstPage(dense),
  };
  const runs = await alternate(
    Object.fromEntries(Object.entries(targets).map(([name, target]) => [name, async () => load(target, ALONE)])),
  );
  await Promise.all([small, large, sparse, dense].map((fleet) => fleet.stop()));
  const compare = (measure: string, over: string, under: string, atMost: number) => {
    const of = (name: string, figure: string) => runs[name].map((run) => run[figure]);
    return [
      ratio(measure, of(over, 'latencyMs'), of(under, 'latencyMs'), { atMost }, 'ms'),
      ratio('the same: CPU time', of(over, 'cpuUs'), of(under, 'cpuUs'), {}, 'µs'),
    ];
  };
  return [
    ...compare('latency at 1,000,000 owners and 10,000,000 rows, against a hundredth', 'large', 'small', 1.5),
    ...compare('a first page where 1 owner in 1,000 consents, against all', 'sparse', 'dense', 3),
  ];
}
