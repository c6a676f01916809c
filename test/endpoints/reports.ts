import assert from 'node:assert/strict';
import { recipientsOf } from '../../gateway/audit/recipients.js';
import { flowsBetween, trafficSince, usageOf } from '../../gateway/audit/reports.js';
import { HOUR, MINUTE } from '../support/world.js';
import { linesOf } from './ledger.js';
import { OWNERS } from './model.js';
import type { Stage } from './stage.js';
import type { Pick } from './steps.js';

const ODD_PERIODS = 12;

/** Compares every report with what callers have received. The gateway must be at rest, or a group's message could come between. */
export function checkReports({ world, ledger }: Stage, pick: Pick) {
  const times = ledger.receipts.map(({ time }) => time).sort((a, b) => a - b);
  const someTime = () => pick(times) + pick([-30 * MINUTE, -1, 0, 0, 1]);
  const startOfHour = (time: number) => time - (time % HOUR);

  return world.atGateway(async ({ db, pseudonyms }) => {
    assert.deepEqual(
      linesOf(
        (await usageOf(db)).map((line) => [[line.month, line.application, line.country, line.dataId].join(), line]),
      ),
      ledger.report(({ time, application, country, dataId }) =>
        [new Date(time).toISOString().slice(0, 7), application, country, dataId].join(),
      ),
    );

    const periods = [
      [],
      [startOfHour(times[0]), startOfHour(pick(times)) + HOUR],
      ...Array.from({ length: ODD_PERIODS }, () => [someTime(), someTime()].sort((a, b) => a - b)),
    ];
    for (const [from, to] of periods)
      assert.deepEqual(
        { from, to, ...linesOf((await flowsBetween(db, from, to)).map((flow) => [`${flow.to} ${flow.dataId}`, flow])) },
        { from, to, ...ledger.report(({ country, dataId }) => `${country} ${dataId}`, from, to) },
      );

    const since = startOfHour(pick(times));
    assert.deepEqual(
      linesOf([...(await trafficSince(db, since, HOUR))].map(([start, figures]) => [String(start), figures])),
      ledger.report(({ time }) => String(startOfHour(time)), since),
    );

    const { of } = await pseudonyms();
    for (const owner of OWNERS) {
      const list = (await recipientsOf(db, { pseudonym: of(owner), former: [] })).map((one) => [
        [one.application, one.country, one.type, one.dataId, one.how].join(),
        {
          reported: one.reported ?? false,
          hits: one.cacheHits ?? 0,
          first: Date.parse(one.first),
          last: Date.parse(one.last),
        },
      ]);
      assert.deepEqual({ owner, ...Object.fromEntries(list) }, { owner, ...ledger.listOf(owner) });
    }
  });
}
