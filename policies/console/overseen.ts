import type { OverseenGateway, Told } from '../../protocol/console/oversight.js';
import type { Matrix } from '../../protocol/console/report-routes.js';
import { quote, SekishoError } from '../../protocol/errors.js';
import { InputError } from '../../protocol/input/issues.js';
import { type Clock, formatTime } from '../../protocol/time.js';
import { Policy } from '../policy.js';
import { Survey } from '../survey/survey.js';

/** What a console's regulator oversees. */
export interface Overseen {
  country: string;
  gateways(): Promise<OverseenGateway[]>;
  /** At a CA, its own policy as it stood at a time. It is shown where no gateway is chosen. */
  national?: (at: number) => Promise<Told<'tables'>>;
  clock: Clock;
}

/** The gateway of this name, or all. */
export async function chosen(overseen: Overseen, name: string | undefined): Promise<OverseenGateway[]> {
  const gateways = (await overseen.gateways()).filter((gateway) => gateway.name === (name ?? gateway.name));
  if (name !== undefined && gateways.length === 0)
    throw new SekishoError('gateway-unknown', `This console does not cover a gateway ${quote(name)}.`);
  return gateways;
}

/** A gateway's failure is part of a report. One of our own is not. */
export function reasonOf(error: unknown): string {
  if (error instanceof SekishoError && !(error instanceof InputError)) return error.message;
  throw error;
}

/** The policy of one gateway, or a CA's own, at a time. `tablesOnly` says that the gateway has told no more than its tables. */
export async function policyAsOf(
  overseen: Overseen,
  asOf: { gateway?: string; at?: string },
): Promise<{ survey: Survey; versions: Matrix['versions']; tablesOnly: boolean }> {
  const at = asOf.at === undefined ? overseen.clock() : Date.parse(asOf.at);
  const own = asOf.gateway === undefined ? overseen.national : undefined;
  const { dataIds, national, local, site } = own
    ? await own(at)
    : await (await chosen(overseen, asOf.gateway))[0]!.ask('tables', { at: formatTime(at) });
  // Without a basic policy a gateway releases nothing, whatever its own tables say.
  const policy = new Policy(
    national
      ? [
          { ...national, folder: 'national' },
          { tables: [], ...local, folder: 'local' },
        ]
      : [],
  );
  const facts = { dataIds: dataIds.length > 0 ? dataIds : undefined, model: site?.model, site };
  return {
    survey: new Survey([policy], facts, at),
    versions: { national: national?.version ?? null, local: local?.version ?? null },
    tablesOnly: !own && !site,
  };
}
