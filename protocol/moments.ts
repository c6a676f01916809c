/** What a gateway sends of a group. `m2` is the sum of squared distances from the mean. */
export interface Moments {
  count: number;
  sum: number;
  mean: number;
  m2: number;
  min: number;
  max: number;
}

export const MOMENTS = ['count', 'sum', 'mean', 'm2', 'min', 'max'] as const;

/** Gathers values, or other parts, without a sum of squares: that would lose the spread of large values. */
export class Accumulator {
  #moments: Moments = { count: 0, sum: 0, mean: 0, m2: 0, min: Infinity, max: -Infinity };
  /** What rounding has taken from the sum. */
  #lost = 0;

  add(value: number): void {
    this.merge({ count: 1, sum: value, mean: value, m2: 0, min: value, max: value });
  }

  /** The pairwise update of Chan, Golub and LeVeque, and Neumaier's summation. */
  merge(part: Moments): void {
    const own = this.#moments;
    const [count, sum, distance] = [own.count + part.count, own.sum + part.sum, part.mean - own.mean];
    this.#lost += Math.abs(own.sum) >= Math.abs(part.sum) ? own.sum - sum + part.sum : part.sum - sum + own.sum;
    own.m2 += part.m2 + distance * ((distance * own.count) / count) * part.count;
    own.mean += distance * (part.count / count);
    Object.assign(own, { count, sum, min: Math.min(own.min, part.min), max: Math.max(own.max, part.max) });
  }

  get moments(): Moments {
    const { count, sum } = this.#moments;
    return { ...this.#moments, sum: sum + this.#lost, mean: (sum + this.#lost) / count };
  }
}

export const FIGURES = ['count', 'sum', 'mean', 'min', 'max', 'sd'] as const;

/** What a reader is given. `sd` is the sample's. */
export function figuresOf({ count, sum, mean, m2, min, max }: Moments): Omit<Moments, 'm2'> & { sd: number | null } {
  return { count, sum, mean, min, max, sd: count > 1 ? Math.sqrt(m2 / (count - 1)) : null };
}
