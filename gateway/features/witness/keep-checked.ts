import { setImmediate as yieldToEventLoop } from 'node:timers/promises';
import { formatTime } from '../../../protocol/time.js';
import { write } from '../../../runtime/database/database.js';
import { engineOf } from '../../../runtime/database/engine.js';
import type { Lifetime } from '../../../runtime/service.js';
import { type CheckContext, checkStored, StoredFault } from '../../audit/check.js';
import { type AuditContext, recordAction } from '../../audit/log.js';
import type { HasLog } from '../../database/context.js';
import { readFact, writeFact } from '../../database/facts.js';

/** The check works for so long in each second, in turns between which other work goes on. */
const WORK_MS = 40;
const TURN_MS = 5;
/** Where it has come to, or that another pass found the same, is stored no more often than this. */
const STORE_EVERY_MS = 5000;

type Context = CheckContext & AuditContext & HasLog;

/** Checks the stored log from its first entry to its last, again and again. Of several replicas, one does. */
export function keepChecked(gateway: Context, lifetime: Lifetime): void {
  const checker = new LogChecker(gateway);
  lifetime.defer(() => checker.storePlace().catch(() => undefined));
  void lifetime.repeat('checking the audit log', 1000, async () => {
    if (await engineOf(gateway.db).leads()) await checker.work(WORK_MS);
    else checker.forget();
  });
}

export class LogChecker {
  #pass: AsyncGenerator<number, number> | undefined;
  /** The entry at which the pass goes on. Undefined until the stored place has been read. */
  #place: number | undefined;
  #stored = { place: 0, at: -Infinity };
  /** A fault counts when it is found twice, since a read may have crossed an archiving. */
  #suspected: string | undefined;

  constructor(private readonly gateway: Context) {}

  /** Goes on for about this long, or to the end of the pass. */
  async work(ms: number): Promise<void> {
    const { db, clock } = this.gateway;
    this.#place ??= this.#stored.place = (await readFact(db, 'checking')) ?? 0;
    const deadline = performance.now() + ms;
    let turnBegan = performance.now();
    do {
      let step;
      try {
        step = await (this.#pass ??= checkStored(this.gateway, this.#place)).next();
      } catch (error) {
        this.#pass = undefined;
        if (!(error instanceof StoredFault)) throw error;
        if (this.#suspected === error.message) return this.#endPass(error.index, error);
        this.#suspected = error.message;
        this.#place = Math.min(this.#place, error.index);
        continue;
      }
      if (step.done) return this.#endPass(step.value);
      this.#place = step.value;
      if (performance.now() - turnBegan > TURN_MS) turnBegan = await yieldToEventLoop().then(() => performance.now());
    } while (performance.now() < deadline);
    if (Math.abs(clock() - this.#stored.at) >= STORE_EVERY_MS) await this.storePlace();
  }

  async storePlace(): Promise<void> {
    const place = this.#place;
    if (place === undefined || place === this.#stored.place) return;
    await write(this.gateway.db, (tx) => writeFact(tx, 'checking', place));
    this.#stored = { place, at: this.gateway.clock() };
  }

  /** Another replica goes on with the pass. */
  forget(): void {
    this.#pass = this.#place = undefined;
  }

  async #endPass(entries: number, found?: StoredFault): Promise<void> {
    const { db, clock, log } = this.gateway;
    this.#pass = this.#suspected = undefined;
    this.#place = 0;
    await this.storePlace();
    const fault = found && { index: found.index, reason: found.message };
    const last = await readFact(db, 'checked');
    const isNews = last?.fault?.reason !== fault?.reason;
    if (last?.entries === entries && !isNews && Math.abs(clock() - Date.parse(last.at)) < STORE_EVERY_MS) return;
    await write(db, (tx) => writeFact(tx, 'checked', { at: formatTime(clock()), entries, fault }));
    if (!isNews) return;
    if (!fault) return log.info('the audit log is sound again');
    log.error(fault, 'the audit log was altered');
    // By itself and last, since a log that lacks an entry may take no new one.
    await recordAction(this.gateway, db, 'log-altered', { entry: fault.index, reason: fault.reason });
  }
}
