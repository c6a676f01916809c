import assert from 'node:assert/strict';
import { alternate, memoryOf } from './load.js';
import { type Figure, ratio, timed } from './measure.js';
import { population } from './population.js';

export default async function (): Promise<Figure[]> {
  const fleet = await population(100_000);
  // Afresh, so that the gateway's peak is that of answering, not of loading.
  await fleet.restart('london');
  const run = (rows: number) => async () => {
    const result = await timed(
      'query',
      'steps',
      '--home',
      fleet.home('lab'),
      '--format',
      'ndjson',
      '--no-cache',
      '--limit',
      String(rows),
    );
    assert.deepEqual([result.code, result.stdout.split('\n').length - 1], [0, rows]);
    return { seconds: result.seconds, megabytes: result.megabytes };
  };
  const { few, many } = await alternate({ few: run(100_000), many: run(1_000_000) }, 3);
  const peaks = {
    query: Math.max(...many.map(({ megabytes }) => megabytes)),
    gateway: memoryOf(fleet.processes.london.child.pid!, 'VmHWM'),
    platform: memoryOf(fleet.processes.platform.child.pid!, 'VmHWM'),
  };
  await fleet.stop();
  const seconds = (runs) => runs.map((one) => one.seconds);
  return [
    ratio('1,000,000 rows to ndjson, against 100,000', seconds(many), seconds(few), { atMost: 12 }, 's'),
    {
      measure: 'the same: the largest process',
      value: Math.max(...Object.values(peaks)),
      unit: 'MB',
      atMost: 250,
      detail: Object.entries(peaks)
        .map(([name, megabytes]) => `${name} ${Math.round(megabytes)}`)
        .join(', '),
    },
  ];
}
