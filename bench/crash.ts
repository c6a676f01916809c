import { archiveCrashRounds, crashRounds } from '../test/support/crash.js';
import { Fleet } from '../test/support/fleet.js';
import type { Figure } from './measure.js';

const KILLS = 50;
const ARCHIVE_KILLS = 15;

/** It throws at the first answer that the log lacks, or decision that is lost. */
export default async function (): Promise<Figure[]> {
  const fleet = await Fleet.up();
  let survived = 0;
  const { answers, decisions } = await crashRounds(fleet, KILLS, (round) => {
    if ((survived = round) % 10 === 0) console.error(`${round} of ${KILLS} kills`);
  });
  const { archived, cutShort } = await archiveCrashRounds(fleet, ARCHIVE_KILLS);
  await fleet.stop();
  return [
    {
      measure: 'kill -9 under load, with nothing lost',
      value: survived,
      unit: 'times',
      detail: `${answers} pages logged, ${decisions} decisions`,
    },
    {
      measure: 'kill -9 during an archive, with nothing lost',
      value: cutShort,
      unit: 'times',
      detail: `${archived} entries archived`,
    },
  ];
}
