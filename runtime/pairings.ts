import { type ChildProcess, fork } from 'node:child_process';
import { constants, setPriority } from 'node:os';
import { extname } from 'node:path';
import { fileURLToPath } from 'node:url';
import { SekishoError } from '../protocol/errors.js';
import type { Jobs } from './pairings-process.js';

const PROCESS = fileURLToPath(new URL(`pairings-process${extname(import.meta.url)}`, import.meta.url));
const MOST_WAITING = 16;

interface Reply {
  id: number;
  result?: unknown;
  failure?: string;
}

/** Pairings take tens of milliseconds each, so a server has them done by another process, which gives way to it. */
export class Pairings {
  readonly #waiting = new Map<number, (reply: Omit<Reply, 'id'>) => void>();
  #running: { child: ChildProcess; ready: Promise<unknown> } | undefined;
  #sent = 0;

  async run<Name extends keyof Jobs>(
    name: Name,
    ...given: Parameters<Jobs[Name]>
  ): Promise<Awaited<ReturnType<Jobs[Name]>>> {
    if (this.#waiting.size >= MOST_WAITING)
      throw new SekishoError('overloaded', 'Too many pairings are waiting. Try again shortly.');
    const id = ++this.#sent;
    const { child, ready } = (this.#running ??= this.#start());
    const reply = new Promise<Omit<Reply, 'id'>>((resolve) => this.#waiting.set(id, resolve));
    void ready.then(() => child.send({ id, name, given }));
    const { result, failure } = await reply;
    this.#waiting.delete(id);
    if (failure !== undefined) throw new Error(failure);
    return result as Awaited<ReturnType<Jobs[Name]>>;
  }

  close(): void {
    this.#running?.child.kill('SIGKILL');
  }

  #start(): { child: ChildProcess; ready: Promise<unknown> } {
    const child = fork(PROCESS, { stdio: ['ignore', 'ignore', 'ignore', 'ipc'], serialization: 'advanced' });
    const ended = (): void => {
      if (this.#running?.child !== child) return;
      this.close();
      this.#running = undefined;
      for (const settle of this.#waiting.values()) settle({ failure: 'The process for pairings has ended.' });
    };
    child
      .on('message', (reply: Reply) => this.#waiting.get(reply.id)?.(reply))
      .on('error', ended)
      .on('exit', ended);
    try {
      setPriority(child.pid ?? -1, constants.priority.PRIORITY_BELOW_NORMAL);
    } catch {
      // It works at any priority.
    }
    return { child, ready: new Promise((resolve) => child.once('message', resolve)) };
  }
}
