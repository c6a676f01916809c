import { type ChildProcess, spawn } from 'node:child_process';
import { createWriteStream } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { SekishoError } from '../../protocol/errors.js';
import { EXIT_CODES } from '../exit-codes.js';
import type { Party } from './layout.js';

const MAIN = fileURLToPath(new URL('../main.js', import.meta.url));
const LOG_FILE = 'serve.log';

/** One `sekisho serve` for each party. Its log goes to its home, and what an operator should see is passed on. */
export class Processes {
  readonly #children = new Map<Party, { child: ChildProcess; ended: Promise<number | string> }>();
  #stopping = false;

  constructor(private readonly note: (text: string) => void) {}

  /** In this order, each finds what it needs at its first try. */
  async start(parties: Party[]): Promise<void> {
    for (const role of ['ca', 'gateway', 'platform']) {
      if (!this.#stopping)
        await Promise.all(parties.filter((party) => party.role === role).map((party) => this.#start(party)));
    }
  }

  pidOf(party: Party): number | undefined {
    return this.#children.get(party)?.child.pid;
  }

  /** One party's end does not stop the others. */
  async allEnded(): Promise<void> {
    await Promise.all([...this.#children.values()].map(({ ended }) => ended));
  }

  async stop(): Promise<void> {
    this.#stopping = true;
    // CAs go last, so that each gateway can have the end of its log countersigned.
    for (const roles of [['platform', 'gateway'], ['ca']]) {
      const children = [...this.#children].filter(([{ role }]) => roles.includes(role)).map(([, running]) => running);
      for (const { child } of children) child.kill('SIGTERM');
      await Promise.all(children.map(({ ended }) => ended));
    }
  }

  async #start(party: Party): Promise<void> {
    const label = party.role === 'ca' ? `CA ${party.name}` : party.name;
    // The channel carries no message: the child stops when it closes, so it cannot outlive us.
    const child = spawn(process.execPath, [MAIN, 'serve', '--home', party.home], {
      stdio: ['ignore', 'pipe', 'pipe', 'ipc'],
    });
    const ended = new Promise<number | string>((resolve) => {
      child.on('close', (code, signal) => resolve(code ?? String(signal)));
      child.on('error', ({ message }) => resolve(message));
    });
    this.#children.set(party, { child, ended });

    const log = createWriteStream(join(party.home, LOG_FILE), { flags: 'a', mode: 0o600 });
    log.on('error', ({ message }) => this.note(`${label}: its log cannot be written: ${message}`));
    void ended.then(() => log.end());
    createInterface(child.stderr!).on('line', (line) => {
      const { text, logged } = forOperator(line);
      if (logged) log.write(`${line}\n`);
      if (text !== undefined && !this.#stopping) this.note(`${label}: ${text}`);
    });

    const ready = new Promise<undefined>((resolve) =>
      createInterface(child.stdout!).once('line', () => resolve(undefined)),
    );
    const early = await Promise.race([ready, ended]);
    if (early !== undefined && !this.#stopping) {
      throw new SekishoError(
        early === EXIT_CODES.invalid ? 'input-invalid' : 'peer-unreachable',
        `${label} did not start.`,
      );
    }
    void ended.then(
      (how) =>
        this.#stopping ||
        this.note(`${label} has stopped (${how}). Start it again with: sekisho serve --home ${party.home}`),
    );
  }
}

/** Warnings and progress are passed on. A line that is no log entry is a fatal error, which may quote a cell. */
function forOperator(line: string): { text?: string; logged: boolean } {
  try {
    const { level, msg, reason, progress } = JSON.parse(line) as {
      level: string;
      msg: string;
      reason?: string;
      progress?: number;
    };
    const wanted = level === 'warn' || level === 'error' || progress !== undefined;
    return { text: wanted ? [msg, reason].filter(Boolean).join(': ') : undefined, logged: true };
  } catch {
    return { text: line, logged: false };
  }
}
