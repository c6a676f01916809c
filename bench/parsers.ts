import { execFile } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { attempt, grown, type Target, TARGETS } from '../test/support/fuzz-targets.js';
import { alternate } from './load.js';
import { type Figure, median, megabytesIn, ratio, REPORTING } from './measure.js';

const SELF = fileURLToPath(import.meta.url);

/**
 * Each parser's costly inputs, at its callers' limit and at a tenth of it. Linear time gives 10 times, and quadratic 100.
 * The collector's work brings linear parsers to 25 or so.
 */
export default async function (): Promise<Figure[]> {
  const figures: Figure[] = [];
  const idle = await peakOf('none');
  const peaks: { name: string; megabytes: number }[] = [];
  for (const target of TARGETS.filter(({ worst }) => worst.length > 0)) {
    const shapes: Figure[] = [];
    let slowest = 0;
    for (const shape of target.worst) {
      const [tenth, whole] = [10, 1].map((part) => timing(target, grown(shape, target.limit / part)));
      const times = await alternate({ tenth, whole }, 3);
      slowest = Math.max(slowest, median(times.whole));
      const measure = `${target.name}: time for ${target.limit} bytes against a tenth`;
      shapes.push(ratio(measure, times.whole, times.tenth, { atMost: 50 }, 'ms'));
    }
    const steepest = shapes.reduce((a, b) => (b.value > a.value ? b : a));
    figures.push({ ...steepest, detail: `${steepest.detail}; slowest input ${Number(slowest.toPrecision(2))} ms` });
    peaks.push({ name: target.name, megabytes: (await peakOf(target.name)) - idle });
  }
  peaks.sort((a, b) => b.megabytes - a.megabytes);
  const detail = peaks.slice(0, 5).map(({ name, megabytes }) => `${name} ${Math.round(megabytes)}`);
  const measure = "the most that a parser's costly inputs add to peak memory";
  return [...figures, { measure, value: peaks[0].megabytes, unit: 'MB', atMost: 400, detail: detail.join(', ') }];
}

async function read(target: Target, input: string) {
  for (const way of target.ways ?? [undefined]) await attempt(target, input, way);
}

/** CPU milliseconds for one reading, which other work on the machine disturbs less than the clock's. */
function timing(target: Target, input: string) {
  return async () => {
    const [start, before] = [performance.now(), process.cpuUsage()];
    let count = 0;
    for (; count === 0 || performance.now() - start < 20; count++) await read(target, input);
    const { user, system } = process.cpuUsage(before);
    return (user + system) / 1000 / count / (target.ways?.length ?? 1);
  };
}

/** A peak never falls, so each parser gets a process of its own. */
async function peakOf(name: string) {
  const { stderr } = await promisify(execFile)(process.execPath, ['--import=tsx/esm', SELF, name], {
    env: { ...process.env, ...REPORTING },
  });
  return megabytesIn(stderr);
}

if (process.argv[1] === SELF)
  for (const target of TARGETS.filter(({ name }) => name === process.argv[2]))
    for (const shape of target.worst) await read(target, grown(shape, target.limit));
