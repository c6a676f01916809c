import { printable } from './print.js';
import { streams } from './streams.js';

/** Says how long work is going, once it has lasted long enough to need it: in one line on a terminal, else in lines. */
export class Progress {
  readonly #everyMs = streams().stderr.isTTY ? 250 : 1000;
  #last = performance.now();
  #shown = false;

  update(text: string): void {
    if (performance.now() - this.#last < this.#everyMs) return;
    this.#last = performance.now();
    this.#shown = true;
    streams().stderr.write(streams().stderr.isTTY ? `\r\x1b[K${printable(text)}` : `${printable(text)}\n`);
  }

  readonly reading = (file: string, share: number): void => this.update(`Reading ${file}: ${Math.floor(share * 100)}%`);

  readonly step = (name: string, share: number): void => this.update(`${name}: ${Math.floor(share * 100)}%`);

  /** The last step cannot report as it goes, so it is announced if anything has been shown, or the work has been long. */
  readonly staging = (share: number): void => {
    if (share === 1 && this.#shown) this.#last = -Infinity;
    this.update(
      share === 1 ? 'Applying the answers in one transaction' : `Preparing the answers: ${Math.floor(share * 100)}%`,
    );
  };

  clear(): void {
    if (this.#shown && streams().stderr.isTTY) streams().stderr.write('\r\x1b[K');
    this.#shown = false;
  }
}

export async function withProgress<T>(work: (progress: Progress) => Promise<T>): Promise<T> {
  const progress = new Progress();
  try {
    return await work(progress);
  } finally {
    progress.clear();
  }
}
