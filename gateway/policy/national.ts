import { explain } from '../../policies/explain.js';
import { askedAt, factsOf } from '../../policies/site.js';
import { warningsAboutRules } from '../../policies/tools/warnings/index.js';
import { codeOf } from '../../protocol/errors.js';
import { describeIssue } from '../../protocol/input/issues.js';
import { modelReport } from '../../protocol/messages/basic-policy.js';
import { SIGNED_BODY } from '../../protocol/messages/signed.js';
import { OWNER_FIELD } from '../../protocol/model.js';
import { formatTime } from '../../protocol/time.js';
import type { Peer } from '../../protocol/transport/peer.js';
import type { Lifetime } from '../../runtime/service.js';
import type { HasConfig, HasDatabase, HasIdentity, HasLog } from '../database/context.js';
import { knownApplications, type OauthClientSettings } from './known-applications.js';
import { type HasPolicy, policiesAt } from './store.js';

const ASK_EVERY_MS = 1000;
const PATIENCE_MS = 3000;
const CATCH_UP_EVERY_MS = 5000;
/** Again and again, since a CA may be upgraded, or restored from a backup. */
const REPORT_EVERY_MS = 600_000;
const MOST_WARNINGS = 20;

type Following = HasDatabase & HasIdentity & HasPolicy & HasLog & HasConfig<OauthClientSettings>;

/**
 * Keeps the country's basic policy up to date, and the CA informed of the model to which it is applied. While the CA is down,
 * the last verified policy stays in force.
 */
export async function followNationalPolicy(gateway: Following, ca: Peer, lifetime: Lifetime): Promise<void> {
  const { clock, log, policies } = gateway;
  let [isCaUp, isChecked, reportedAt] = [false, false, -Infinity];
  await lifetime.repeat('fetching the basic policy', ASK_EVERY_MS, async () => {
    const held = await policies.nationalDigest();
    isCaUp = false;
    const { body } = await ca.call(`/v1/policy?held=${held}`, { timeout: PATIENCE_MS, signal: lifetime.signal });
    isCaUp = true;
    if (body.length === 0) return;
    log.info({ version: await policies.acceptNational(body.toString(), clock()) }, 'basic policy in force');
    isChecked = false;
  });
  await lifetime.repeat('reporting the model to the CA', CATCH_UP_EVERY_MS, async () => {
    if (!isCaUp || clock() < reportedAt + REPORT_EVERY_MS) return;
    await reportModel(gateway, ca, lifetime.signal);
    reportedAt = clock();
  });
  await lifetime.repeat('checking the rules', CATCH_UP_EVERY_MS, async () => {
    if (isChecked) return;
    isChecked = true;
    await warnOfDoubtfulRules(gateway);
  });
}

async function reportModel({ site, identity, clock }: Following, ca: Peer, signal: AbortSignal): Promise<void> {
  const { key, certificate } = identity();
  const claims = { at: formatTime(clock()), model: site.model, offered: Object.keys(site.sources) };
  const body = modelReport.sign(claims, key, certificate);
  await ca.call('/v1/models', { body, headers: SIGNED_BODY, timeout: PATIENCE_MS, signal }).catch((error: unknown) => {
    // A CA of release 1 has no such route.
    if (codeOf(error) !== 'not-found') throw error;
  });
}

/** A model changes only with a restart, and the basic policy without a word to the admin. Either can leave a rule behind. */
async function warnOfDoubtfulRules(gateway: Following): Promise<void> {
  const { db, site, clock, log } = gateway;
  const { national, local } = await policiesAt(db, Number.MAX_SAFE_INTEGER);
  if (!national) return;
  const layers = [
    { ...national, folder: 'national' },
    { tables: [], ...local?.contents, folder: 'local' },
  ];
  const options = { ...factsOf(site), applications: await knownApplications(gateway), at: clock() };
  const warnings = warningsAboutRules(layers, options);
  for (const warning of warnings.slice(0, MOST_WARNINGS)) log.warn(describeIssue(warning));
  if (warnings.length > MOST_WARNINGS) log.warn('there are more warnings: run "sekisho policy check --home"');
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
