import { writePrivateFile } from '../../home/files.js';
import { readPrivateJson } from '../../keys/secret-file.js';
import { type WalletFile, walletSchema } from '../../protocol/credentials/messages.js';
import { SekishoError } from '../../protocol/errors.js';
import type { Row } from '../results.js';
import { checkHeld, prove } from './prove.js';
import { queryWithProofs } from './query.js';
import type { ProofOptions, ProvedQueryOptions, Verifier } from './types.js';

/** A person's anonymous credential, with their own rules for what to reveal to whom. */
export class Wallet {
  readonly #file: string;
  readonly #clock: () => number;

  constructor({ file, clock = Date.now }: { file: string; clock?: () => number }) {
    this.#file = file;
    this.#clock = clock;
    this.#read();
  }

  /** What it holds, without its secret. */
  show(): {
    attributes: Record<string, string>;
    until: string;
    rules: { verifier?: string; country?: string; reveal: string[] }[];
  } {
    const { attributes, until, rules } = this.#read();
    return { attributes, until, rules };
  }

  /** Sets the rule for a verifier's name, a country, both or anyone. Null removes it. */
  allow({ name: verifier, country }: Partial<Verifier>, reveal: readonly string[] | null): void {
    const wallet = this.#read();
    checkHeld(wallet, reveal ?? []);
    const others = wallet.rules.filter(
      (rule) => rule.verifier?.toLowerCase() !== verifier?.toLowerCase() || rule.country !== country,
    );
    if (!reveal && others.length === wallet.rules.length)
      throw new SekishoError('input-invalid', 'The wallet has no such rule.');
    const text = JSON.stringify(
      { ...wallet, rules: reveal ? [...others, { verifier, country, reveal }] : others },
      null,
      2,
    );
    walletSchema.check(JSON.parse(text), 'input-invalid');
    writePrivateFile(this.#file, `${text}\n`);
  }

  /** A proof, as JSON text. No two can be linked by anything but what they reveal. */
  async prove(options: ProofOptions): Promise<string> {
    return JSON.stringify(await prove(this.#read(), options, this.#clock()));
  }

  /** Non-privacy data from a gateway whose rules take a proof in place of a certificate. */
  query(dataId: string, options: ProvedQueryOptions): AsyncIterable<Row> {
    return queryWithProofs(this.#read(), dataId, options, this.#clock);
  }

  #read(): WalletFile {
    return readPrivateJson(this.#file, walletSchema);
  }
}
