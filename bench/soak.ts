import { load, memoryOf } from './load.js';
import { type Figure, median, spread } from './measure.js';
import { pairTarget, population } from './population.js';

const OWNERS = 10_000;
const MINUTES = 10;
const LIMIT = 100;

export default async function (): Promise<Figure[]> {
  const limited = await population(OWNERS, { rateLimit: LIMIT });
  const [greedy, modest] = await Promise.all(
    ['rival', 'lab'].map((application) => pairTarget(limited, OWNERS, { via: 'platform', application })),
  );
  const [flood, other] = await Promise.all([
    load(greedy, { seconds: 10, pace: 10 * LIMIT, tolerated: [429] }),
    load(modest, { seconds: 10, pace: LIMIT / 2, connections: 2, tolerated: [429, 503] }),
  ]);
  await limited.stop();

  const fleet = await population(OWNERS);
  const target = await pairTarget(fleet, OWNERS, { via: 'platform' });
  const minutes = [];
  for (let minute = 1; minute <= MINUTES; minute++) {
    const { rate } = await load(target, { seconds: 60 });
    minutes.push({ rate, megabytes: target.pids.map((pid) => memoryOf(pid, 'VmRSS')) });
    console.error(
      `${minute} of ${MINUTES} minutes: ${Math.round(rate)} /s, ${minutes.at(-1).megabytes.map(Math.round).join(' and ')} MB`,
    );
  }
  await fleet.stop();

  const asked = Object.values(other.statuses).reduce((sum, count) => sum + count);
  return [
    {
      measure: 'requests served to one application while another sends ten times its limit',
      value: (100 * other.statuses[200]) / asked,
      unit: '%',
      atLeast: 100,
      detail: `the other: ${flood.statuses[200]} served, ${flood.statuses[429]} told 429`,
    },
    ...['gateway', 'platform'].map((name, index) => {
      const [early, late] = [minutes.slice(1, 4), minutes.slice(-3)].map((some) =>
        median(some.map(({ megabytes }) => megabytes[index])),
      );
      const detail = `${Math.round(late)} MB against ${Math.round(early)} MB, at ${spread(
        minutes.map(({ rate }) => rate),
        '/s',
      )}`;
      return {
        measure: `the ${name}'s memory after ten minutes at full load, against three`,
        value: late / early,
        unit: 'times',
        atMost: 1.1,
        detail,
      };
    }),
  ];
}
