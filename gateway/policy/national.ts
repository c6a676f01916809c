import { explain } from '../../policies/explain.js';
import { askedAt } from '../../policies/site.js';
import { OWNER_FIELD } from '../../protocol/model.js';
import type { Peer } from '../../protocol/transport/peer.js';
import type { Lifetime } from '../../runtime/service.js';
import type { HasConfig, HasDatabase, HasLog } from '../database/context.js';
import type { HasPolicy } from './store.js';

const ASK_EVERY_MS = 1000;
const PATIENCE_MS = 3000;

/** Keeps the country's basic policy up to date. While the CA is down, the last verified one stays in force. */
export async function followNationalPolicy(
  { clock, log, policies }: HasDatabase & HasPolicy & HasLog,
  ca: Peer,
  lifetime: Lifetime,
): Promise<void> {
  await lifetime.repeat('fetching the basic policy', ASK_EVERY_MS, async () => {
    const held = await policies.nationalDigest();
    const { body } = await ca.call(`/v1/policy?held=${held}`, { timeout: PATIENCE_MS, signal: lifetime.signal });
    if (body.length === 0) return;
    log.info({ version: await policies.acceptNational(body.toString(), clock()) }, 'basic policy in force');
  });
}

/** Privacy data needs consent, and consent needs an owner. */
export async function warnOfOwnerlessData({
  config,
  site,
  policies,
  clock,
  log,
}: HasDatabase & HasConfig & HasPolicy & HasLog): Promise<void> {
  const inForce = await policies.inForce().catch(() => undefined);
  if (!inForce) return;
  const { policy } = inForce;
  for (const dataId of Object.keys(site.sources).filter((id) => !(OWNER_FIELD in site.model[id]!))) {
    const types = ['', ...policy.tables.types].filter(
      (type) => explain(policy, askedAt(site, { type, country: config.country, dataId }), clock()).privacy,
    );
    if (types.length === 0) continue;
    const whom = types[0] === '' ? '' : ` for ${types.join(', ')}`;
    log.warn(`"${dataId}" is privacy data${whom} but has no "${OWNER_FIELD}" field, so none of its rows is released`);
  }
}
