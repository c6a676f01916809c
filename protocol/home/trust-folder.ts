import { readdirSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { type Anchor, readAnchor, Trust } from '../certificates/trust.js';
import { messageOf } from '../errors.js';
import { InputError } from '../input/issues.js';
import { HOME_FILES, readTextFile, writePrivateFile } from './files.js';

/** A home's anchors: `trust/JP.pem` pins that anchor to Japan. A running party sees a change on its next request. */
export class TrustFolder {
  readonly #folder: string;
  #read: { stamp: bigint | undefined; trust: Trust } | undefined;

  constructor(
    home: string,
    private readonly holder?: string,
  ) {
    this.#folder = join(home, HOME_FILES.trust);
  }

  readonly current = (): Trust => {
    // Files are replaced by renaming, which changes the folder's own time.
    const stamp = statSync(this.#folder, { bigint: true, throwIfNoEntry: false })?.mtimeNs;
    if (!this.#read || this.#read.stamp !== stamp) {
      this.#read = { stamp, trust: new Trust(stamp === undefined ? [] : this.#anchors(), this.holder) };
    }
    return this.#read.trust;
  };

  anchorOf(country: string): Anchor | undefined {
    return this.current().anchors.find((anchor) => anchor.country === country);
  }

  add({ country, pem }: Anchor): void {
    writePrivateFile(join(this.#folder, `${country}.pem`), pem);
    this.#read = undefined;
  }

  remove(country: string): void {
    rmSync(join(this.#folder, `${country}.pem`), { force: true });
    this.#read = undefined;
  }

  #anchors(): Anchor[] {
    return readdirSync(this.#folder)
      .filter((name) => name.endsWith('.pem'))
      .sort()
      .map((name) => {
        const file = join(this.#folder, name);
        const pem = readTextFile(file);
        try {
          return readAnchor(pem, name.slice(0, -'.pem'.length));
        } catch (error) {
          throw new InputError([{ file, message: messageOf(error) }]);
        }
      });
  }
}
