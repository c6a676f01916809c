import type { Kysely } from 'kysely';
import { write } from './database.js';

interface Job {
  change(tx: Kysely<unknown>): Promise<unknown>;
  resolve(result: unknown): void;
  reject(error: unknown): void;
}

const waiting = new WeakMap<object, Job[]>();

/**
 * Like `write`, but shares one transaction, and so one sync, with the changes that are asked for at about the same time.
 * It resolves once the group is on disk. A change that throws fails its whole group, so a refusal is returned, not thrown.
 */
export function writeInGroup<T, R>(db: Kysely<T>, change: (tx: Kysely<T>) => Promise<R>): Promise<R> {
  return new Promise<R>((resolve, reject) => {
    const job = { change, resolve, reject } as Job;
    const group = waiting.get(db);
    if (group) return void group.push(job);
    waiting.set(db, [job]);
    setImmediate(() => void commit(db as Kysely<unknown>));
  });
}

async function commit(db: Kysely<unknown>): Promise<void> {
  const group = waiting.get(db)!;
  // Jobs go on joining for as long as the lock is awaited.
  const close = (): unknown => waiting.get(db) === group && waiting.delete(db);
  try {
    const results = await write(db, async (tx) => {
      close();
      const done: unknown[] = [];
      for (const job of group) done.push(await job.change(tx));
      return done;
    });
    for (const [index, job] of group.entries()) job.resolve(results[index]);
  } catch (error) {
    close();
    for (const job of group) job.reject(error);
  }
}
