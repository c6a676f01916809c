import { existsSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { type Anchor, readAnchor, type Revoked, Trust } from '../protocol/certificates/trust.js';
import { messageOf } from '../protocol/errors.js';
import { InputError } from '../protocol/input/issues.js';
import { readTextFile } from '../protocol/input/small-text.js';
import { readSuccession, type SignedSuccession } from '../protocol/messages/standing.js';
import { readAnchorFile } from './anchor-file.js';
import { HOME_FILES, stampOf, writePrivateFile } from './files.js';

/** A file that is overwritten in place does not change its folder's stamp. */
const REREAD_MS = 500;
/** Less than it takes for a command to end and a request to come. */
const RESTAT_MS = 1;

/**
 * A home's anchors. `trust/JP.pem` pins that anchor to Japan, `JP.url` says where its CA is, and `JP.succession` keeps
 * the anchor before it good for an overlap. A running party sees a change on its next request.
 */
export class TrustFolder {
  readonly #folder: string;
  #looked: { stamp: string; at: number } | undefined;
  #read: { contents: string; trust: Trust } | undefined;
  #statAt = 0;
  #revoked: Revoked = new Map();

  constructor(
    home: string,
    private readonly holder?: string,
  ) {
    this.#folder = join(home, HOME_FILES.trust);
  }

  readonly current = (): Trust => {
    const at = performance.now();
    if (this.#read && this.#looked && at - this.#statAt < RESTAT_MS) return this.#read.trust;
    const looking = { stamp: stampOf(this.#folder), at };
    this.#statAt = at;
    if (this.#read && this.#looked?.stamp === looking.stamp && looking.at - this.#looked.at < REREAD_MS)
      return this.#read.trust;
    this.#looked = undefined;
    const files = this.#files();
    const contents = JSON.stringify([...files]);
    if (this.#read?.contents !== contents)
      this.#read = { contents, trust: new Trust(this.#anchors(files), this.holder, this.#revoked) };
    this.#looked = looking;
    return this.#read.trust;
  };

  /** A country's current anchor. */
  anchorOf(country: string): Anchor | undefined {
    return this.current().anchors.find((anchor) => anchor.country === country);
  }

  add({ country, pem, url }: Anchor): void {
    if (url !== undefined) this.#write(`${country}.url`, `${url}\n`);
    this.#write(`${country}.pem`, pem);
  }

  remove(country: string): void {
    for (const ending of ['pem', 'url', 'succession'])
      rmSync(join(this.#folder, `${country}.${ending}`), { force: true });
    this.#looked = undefined;
  }

  /** Takes up a CA's changes of key, in order. One that does not involve a country's current anchor is passed over. */
  follow(successions: readonly SignedSuccession[]): void {
    const held = this.successions().map(({ byNext }) => byNext);
    for (const signed of successions.filter(({ byNext }) => !held.includes(byNext))) {
      const { previous, next } = readSuccession(signed);
      const pinned = this.anchorOf(next.country)?.fingerprint;
      if (pinned !== previous.fingerprint && pinned !== next.fingerprint) continue;
      // The anchor goes first: cut short here, the next call finds it pinned and adds the rest.
      if (pinned === previous.fingerprint) this.#write(`${next.country}.pem`, next.pem);
      this.#write(`${next.country}.succession`, JSON.stringify(signed));
    }
  }

  successions(): SignedSuccession[] {
    this.current();
    return (JSON.parse(this.#read!.contents) as [string, string][])
      .filter(([name]) => name.endsWith('.succession'))
      .map(([, text]) => JSON.parse(text) as SignedSuccession);
  }

  setRevoked(revoked: Revoked): void {
    this.#revoked = revoked;
    this.#read = undefined;
  }

  #write(name: string, text: string): void {
    writePrivateFile(join(this.#folder, name), text);
    this.#looked = undefined;
  }

  #files(): Map<string, string> {
    const names = existsSync(this.#folder)
      ? readdirSync(this.#folder).filter((name) => /\.(?:pem|url|succession)$/.test(name))
      : [];
    const read = (name: string): string =>
      (name.endsWith('.pem') ? readAnchorFile : readTextFile)(join(this.#folder, name));
    return new Map(names.sort().map((name) => [name, read(name)]));
  }

  #anchors(files: Map<string, string>): Anchor[] {
    return [...files].flatMap(([name, pem]) => {
      if (!name.endsWith('.pem')) return [];
      const country = name.slice(0, -'.pem'.length);
      try {
        const anchor = readAnchor(pem, country);
        const url = files.get(`${country}.url`)?.trim() ?? anchor.url;
        const signed = files.get(`${country}.succession`);
        const change = signed === undefined ? undefined : readSuccession(JSON.parse(signed) as SignedSuccession);
        return [anchor, ...(change?.next.fingerprint === anchor.fingerprint ? [change.previous] : [])].map((one) => ({
          ...one,
          url,
        }));
      } catch (error) {
        throw new InputError([{ file: join(this.#folder, name), message: messageOf(error) }]);
      }
    });
  }
}
