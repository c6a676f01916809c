import { hash } from 'node:crypto';
import { setImmediate as yieldToEventLoop } from 'node:timers/promises';
import type { MapErrors } from './types.js';

export const EPOCHS = 30;
/** The neighbourhood's width at the last epoch, in units. Less fits the rows closer, and tears the map more. */
const LAST_RADIUS = 0.7;
const WORK_BETWEEN_BREATHS = 2e6;

interface Unit {
  x: number;
  y: number;
  weights: number[];
}

/** Kohonen's map on a rectangular grid, trained by the batch rule, which needs no learning rate and no order of rows. */
export class Lattice {
  readonly units: Unit[];

  /** Units begin anywhere within the points' ranges, as the seed has it. `checkWanted` throws to give up. */
  constructor(
    private readonly width: number,
    private readonly height: number,
    private readonly points: number[][],
    seed: number,
    private readonly checkWanted: () => void,
  ) {
    const ranges = points[0]!.map((_, axis) =>
      points.reduce(
        ([least, most], point) => [Math.min(least!, point[axis]!), Math.max(most!, point[axis]!)],
        [Infinity, -Infinity],
      ),
    );
    const share = (unit: number, axis: number): number =>
      parseInt(hash('sha256', `${seed} ${unit} ${axis}`).slice(0, 12), 16) / 2 ** 48;
    this.units = Array.from({ length: width * height }, (_, unit) => ({
      x: unit % width,
      y: Math.floor(unit / width),
      weights: ranges.map(([least, most], axis) => least! + share(unit, axis) * (most! - least!)),
    }));
  }

  async train(): Promise<void> {
    const { units, points } = this;
    const first = Math.max(this.width, this.height) / 2;
    for (let epoch = 0; epoch < EPOCHS; epoch++) {
      const radius = first * (LAST_RADIUS / first) ** (epoch / (EPOCHS - 1));
      const won = units.map(({ x, y, weights }) => ({ x, y, count: 0, sums: weights.map(() => 0) }));
      for (const [index, unit] of (await this.measure()).nearest.entries()) {
        const winner = won[unit]!;
        winner.count++;
        points[index]!.forEach((value, axis) => (winner.sums[axis]! += value));
      }
      const winners = won.filter(({ count }) => count > 0);
      for (const unit of units) {
        const pulls = winners.map(({ x, y }) => Math.exp(-((x - unit.x) ** 2 + (y - unit.y) ** 2) / (2 * radius ** 2)));
        const total = winners.reduce((sum, { count }, index) => sum + pulls[index]! * count, 0);
        if (total > 1e-200)
          unit.weights = unit.weights.map(
            (_, axis) => winners.reduce((sum, { sums }, index) => sum + pulls[index]! * sums[axis]!, 0) / total,
          );
      }
    }
  }

  /** Each point's nearest unit, and the errors. On a platform, other requests go on meanwhile. */
  async measure(): Promise<{ nearest: number[]; errors: MapErrors }> {
    const { units, points } = this;
    const stride = Math.ceil(WORK_BETWEEN_BREATHS / (units.length * points[0]!.length));
    const nearest: number[] = [];
    let [distances, torn] = [0, 0];
    for (const [index, point] of points.entries()) {
      if (index % stride === 0) await yieldToEventLoop().then(this.checkWanted);
      let [best, second, bestDistance, secondDistance] = [0, 0, Infinity, Infinity];
      for (let unit = 0; unit < units.length; unit++) {
        const distance = squaredDistance(point, units[unit]!.weights);
        if (distance < bestDistance)
          [second, secondDistance, best, bestDistance] = [best, bestDistance, unit, distance];
        else if (distance < secondDistance) [second, secondDistance] = [unit, distance];
      }
      nearest.push(best);
      distances += Math.sqrt(bestDistance);
      if (!areNeighbours(units[best]!, units[second]!)) torn++;
    }
    return { nearest, errors: { quantisation: distances / points.length, topographic: torn / points.length } };
  }

  distanceAround(index: number): number {
    const unit = this.units[index]!;
    const around = this.units.filter((other) => areNeighbours(unit, other));
    return (
      around.reduce((sum, { weights }) => sum + Math.sqrt(squaredDistance(unit.weights, weights)), 0) / around.length
    );
  }
}

/** A unit has up to eight. */
function areNeighbours(a: Unit, b: Unit): boolean {
  return Math.max(Math.abs(a.x - b.x), Math.abs(a.y - b.y)) === 1;
}

function squaredDistance(a: number[], b: number[]): number {
  let sum = 0;
  for (let axis = 0; axis < a.length; axis++) sum += (a[axis]! - b[axis]!) ** 2;
  return sum;
}
