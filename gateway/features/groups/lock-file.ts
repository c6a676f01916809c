import { caPeer } from '../../../home/ca-peer.js';
import { encapsulate } from '../../../pairings/fame.js';
import { quote, SekishoError } from '../../../protocol/errors.js';
import { keyOfLock, type Lock } from '../../../protocol/groups/messages.js';
import { BUILT_IN, formatGroupPolicy, parseGroupPolicy } from '../../../protocol/groups/policy.js';
import { suggest } from '../../../protocol/input/suggest.js';
import { Suite } from '../../../protocol/suites.js';
import { formatTime } from '../../../protocol/time.js';
import type { GatewayHome } from '../../app/home.js';
import { checkNotOnHold } from '../../audit/hold.js';
import { recordAction } from '../../audit/log.js';
import { fetchGroupParameters, guarded } from './parameters.js';

/** The lock for a file, which is logged. With a data ID, the tables judge the file as that; without, it goes where any of the gateway's data may. */
export async function lockFile(
  gateway: GatewayHome,
  written: string,
  dataId: string | undefined,
): Promise<{ lock: Lock; key: Buffer; audiences: string[] }> {
  const { db, config, trust, policies, clock } = gateway;
  const wanted = parseGroupPolicy(written);
  const offered = Object.keys(config.data);
  if (dataId !== undefined && !offered.includes(dataId))
    throw new SekishoError('input-invalid', `${config.name} has no data ${quote(dataId)}. ${suggest(dataId, offered)}`);
  await checkNotOnHold(gateway, 'No file is encrypted');
  const { policy: tables, suite } = await policies.inForce();
  const ca = caPeer(config, trust, clock);
  const { publicKey, epoch, audiences: known } = await fetchGroupParameters(ca).finally(() => ca.close());
  const mayHave = (country: string, type: string): boolean =>
    (dataId === undefined ? offered : [dataId]).some((one) => {
      const { allowed, privacy } = tables.tables.decide({ country, type, dataId: one }, clock());
      const gated = tables.xacml.rule({ country, type, dataId: one }, 'read', clock());
      return (
        allowed &&
        gated.denial === undefined &&
        (dataId === undefined || !(privacy || gated.privacy || gated.hide.length > 0))
      );
    });
  const audiences = [...new Set(trust.current().anchors.map(({ country }) => country))].flatMap((country) => {
    if (tables.xacml.isEmpty && ['', ...tables.tables.types].every((type) => mayHave(country, type)))
      return BUILT_IN.audience(country);
    const types = new Set([
      ...tables.tables.types,
      ...known.filter((one) => one.country === country).map(({ type }) => type),
    ]);
    return [...types].filter((type) => mayHave(country, type)).map((type) => BUILT_IN.audience(country, type));
  });
  if (audiences.length === 0)
    throw new SekishoError(
      'policy-denied',
      `The tables of ${config.name} let ${dataId === undefined ? 'no data go to any country' : `"${dataId}" go nowhere without its owners' consent`}.`,
    );
  const policy = guarded(wanted, audiences, epoch, dataId);
  const { capsule, secret } = encapsulate(publicKey, policy);
  await recordAction(gateway, db, 'encrypt-file', { policy: formatGroupPolicy(policy), dataId });
  return {
    lock: { at: formatTime(clock()), epoch, policy, capsule, suite },
    key: keyOfLock(new Suite(suite), secret),
    audiences: audiences.map((one) => one.split(':')[1]!),
  };
}
