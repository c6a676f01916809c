import type { Asked, OverseenGateway, Told } from '../../protocol/console/oversight.js';
import type { Flows } from '../../protocol/console/report-routes.js';
import { SekishoError } from '../../protocol/errors.js';
import { chosen, type Overseen, reasonOf } from './overseen.js';

const HOUR_MS = 3_600_000;

type Period = Asked<'flows'>;

export function checkPeriod({ from, to }: Period): void {
  if (from !== undefined && to !== undefined && Date.parse(from) > Date.parse(to))
    throw new SekishoError('input-invalid', 'The period ends before it begins.');
}

/** What left each gateway. One that cannot give the right figures is in `missing`, with the reason. */
export async function flowsOf(
  overseen: Overseen,
  { gateway: name, from, to }: Period & { gateway?: string },
): Promise<Flows> {
  checkPeriod({ from, to });
  const answers = await Promise.all(
    (await chosen(overseen, name)).map(async (one): Promise<Flows> => {
      try {
        const flows = await exactFlows(one, { from, to });
        return { flows: flows.map((flow) => ({ ...flow, gateway: one.name, from: overseen.country })), missing: [] };
      } catch (error) {
        return { flows: [], missing: [{ gateway: one.name, reason: reasonOf(error) }] };
      }
    }),
  );
  return { flows: answers.flatMap(({ flows }) => flows), missing: answers.flatMap(({ missing }) => missing) };
}

/** A gateway of release 1 counts by the hour, and says so nowhere. It is known by its head, which lacks `archived`. */
async function exactFlows(gateway: OverseenGateway, period: Period): Promise<Told<'flows'>> {
  const flows = await gateway.ask('flows', period);
  const cutsAnHour = [period.from, period.to].some((time) => time !== undefined && Date.parse(time) % HOUR_MS !== 0);
  if (
    cutsAnHour &&
    flows.every(({ delivered }) => delivered === undefined) &&
    (await gateway.ask('head', { provedAt: 0 })).archived === undefined
  )
    throw new SekishoError(
      'input-invalid',
      'It is of release 1, and counts by whole hours in UTC. Begin and end the period on one, or upgrade it.',
    );
  return flows;
}
