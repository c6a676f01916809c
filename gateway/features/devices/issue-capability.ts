import { randomBytes } from 'node:crypto';
import { AUTHENTICATION } from '../../../policies/rules/context.js';
import type { Certificate } from '../../../protocol/certificates/certificate.js';
import { type Condition, formatCondition, meets } from '../../../protocol/conditions.js';
import type { Right } from '../../../protocol/devices/capability.js';
import { deviceName } from '../../../protocol/devices/enrolment.js';
import { type CapabilityAnswer, type CapabilityRequest, signCapability } from '../../../protocol/devices/messages.js';
import { SekishoError } from '../../../protocol/errors.js';
import { DEVICE_FIELD, OWNER_FIELD } from '../../../protocol/model.js';
import { KEY_BYTES, randomId } from '../../../protocol/suites.js';
import { formatTime } from '../../../protocol/time.js';
import { requesterOf } from '../../audit/entries.js';
import type { HasConfig, HasDatabase, HasIdentity } from '../../database/context.js';
import { authorizeCapability, type HasEnforcer, type RequestFacts, type Target } from '../../enforcement/index.js';
import type { HasGrants } from '../../grants/grants.js';
import { asReceiver, type DirectPrincipal } from '../../grants/principals.js';
import type { HasPolicy } from '../../policy/store.js';
import type { NonceUse } from '../../secrets/nonces.js';
import type { SourceSettings } from '../../sources/settings.js';
import { deviceOf, findDevice, type LiveDevice } from './registry.js';
import { readingSettings } from './settings.js';

const AT_GATEWAY_MS = 86_400_000;
/** A device hears of no revocation, so what it honours is short; and shorter where a rule may soon answer otherwise. */
const AT_DEVICE_MS = { steady: 3_600_000, changeable: 60_000 };
const MOST_ALTERNATIVES = 64;

export type CapabilityContext = HasDatabase &
  HasConfig<SourceSettings> &
  HasIdentity &
  HasGrants &
  HasPolicy &
  HasEnforcer;

/** The device at which a capability is good, if there is one, and the device that is asking, if a device is. */
interface Devices {
  device: LiveDevice | undefined;
  own: LiveDevice | undefined;
  atGateway: boolean;
}

/** Issues a capability for all of the rights that are asked for, or none. */
export function issueCapability(
  gateway: CapabilityContext,
  signer: Certificate,
  request: CapabilityRequest,
  nonce: NonceUse,
  facts: RequestFacts,
): Promise<CapabilityAnswer> {
  const { db, config, clock, policies, grants, enforcer } = gateway;
  const atGateway = request.device === undefined;
  const id = randomId();
  const subject = asReceiver(signer, signer.type);
  const principal: DirectPrincipal = {
    kind: 'direct',
    id,
    subject,
    roles: [],
    authentication: AUTHENTICATION.certificate,
  };

  return authorizeCapability(enforcer, { endpoint: 'capability', principal, nonce }, async (open) => {
    const own = signer.role === 'device' ? await deviceOf(gateway, signer) : undefined;
    const device = atGateway ? own : await findDevice(db, request.device!);
    const decided: { target: Target; rights: Right[] }[] = [];
    for (const right of request.rights) {
      facts.dataId = right.re;
      const target = (await open([right.re], right.ac, { byOwner: atGateway }))[0]!;
      decided.push({ target, rights: await rightsOn(config, target, right, { device, own, atGateway }) });
    }

    const issuedAt = clock();
    const { suite, versions } = await policies.inForce();
    const ends = decided.map(({ target: { decision } }) =>
      Math.min(
        decision.expiresAt,
        issuedAt + (atGateway ? AT_GATEWAY_MS : AT_DEVICE_MS[decision.changeable ? 'changeable' : 'steady']),
      ),
    );
    const [ii, na] = [Math.floor(issuedAt / 1000), Math.floor(Math.min(...ends) / 1000)];
    const data = new Map(
      decided.map(({ target: { decision } }) => [
        decision.dataId,
        { expiresAt: na * 1000, privacy: decision.privacy, cacheKey: null, delegation: null },
      ]),
    );
    const secret = randomBytes(KEY_BYTES);
    const su = signer.publicKey.export({ type: 'spki', format: 'der' }).toString('base64url');
    const de = atGateway ? config.name : deviceName(device!.id, config.name);
    const ar = decided.flatMap(({ rights }) => rights);
    return {
      owner: device!.owner,
      targets: decided.map(({ target, rights }) => ({ target, discloses: !atGateway && rights[0]!.ac === 'read' })),
      event: {
        kind: 'token',
        ...requesterOf(subject),
        grant: id,
        policy: versions,
        data: Object.fromEntries(
          [...data].map(([dataId, { privacy }]) => [dataId, { expiresAt: formatTime(na * 1000), privacy }]),
        ),
        capability: { device: request.device, rights: request.rights.map(({ ac, re }) => `${ac} ${re}`) },
      },
      confirm: async (tx) => Boolean((await findDevice(tx, device!.id)) && (await findDevice(tx, (own ?? device!).id))),
      store: atGateway
        ? (tx) => grants.add(tx, { id, certificate: signer, type: signer.type, suite, secret, issuedAt, data })
        : undefined,
      result: {
        nonce: request.nonce,
        capability: signCapability({ id, ii, is: config.name, su, de, ar, nb: ii, na }, gateway.identity()),
        session: atGateway ? { suite, secret: secret.toString('base64url') } : undefined,
      },
    };
  });
}

/** One right that was asked for, as the alternatives under which the rules allow it. Throws the refusal. */
async function rightsOn(
  settings: SourceSettings,
  target: Target,
  { ac, re }: Right,
  { device, own, atGateway }: Devices,
): Promise<Right[]> {
  const { refuse, quotas } = target.decision;
  if (atGateway && (!own || ac !== 'write'))
    throw refuse('policy-denied', 'at the gateway, a capability is for a device that writes its readings');
  // An absent device and one whose owner says No must look alike.
  // Any owner can add a device, and no CA has said what it may ask for. So it reaches only its own owner's.
  const isOpen =
    device &&
    (own ?? device).owner === device.owner &&
    readingSettings(settings).some(({ dataId, devices }) => dataId === re && devices === device.type) &&
    (await target.hasConsent(device.owner));
  const alternatives = isOpen ? conditionsLeft(target, device) : [];
  if (alternatives.length === 0)
    throw refuse('policy-denied', `no such device has it, or the rules or its owner do not let it ${ac} there`);
  if (!atGateway && (target.treatmentsFor(device!.owner).some(Boolean) || quotas.length > 0))
    throw refuse('policy-denied', 'a rule restricts its fields or sets a quota, and a device could not apply that');
  return alternatives.map((co) => ({ ac, re, ...(co.length > 0 && { co }) }));
}

/** The rules' conditions as alternatives. Those on the owner and the device are settled here, so no owner's id is in a capability. */
function conditionsLeft({ decision: { view }, source }: Target, { id, owner }: LiveDevice): string[][] {
  const settled: Record<string, string> = { [OWNER_FIELD]: owner, [DEVICE_FIELD]: id };
  const isSettled = ({ field }: Condition): boolean => Object.hasOwn(settled, field);
  return view.rows.reduce<string[][]>(
    (earlier, alternatives) => {
      const open = alternatives
        .filter((all) => all.filter(isSettled).every((condition) => meets(settled[condition.field], condition)))
        .map((all) =>
          all
            .filter((one) => !isSettled(one))
            .map((one) => formatCondition(one, source.fields.find(({ name }) => name === one.field)!.type)),
        );
      if (earlier.length * open.length > MOST_ALTERNATIVES)
        throw new SekishoError(
          'policy-denied',
          `The rules come to more than ${MOST_ALTERNATIVES} alternatives, which no capability holds.`,
        );
      return earlier.flatMap((before) => open.map((more) => [...before, ...more]));
    },
    [[]],
  );
}
