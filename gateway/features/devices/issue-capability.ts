import { randomBytes } from 'node:crypto';
import { AUTHENTICATION } from '../../../policies/rules/context.js';
import type { Certificate } from '../../../protocol/certificates/certificate.js';
import { type Condition, formatCondition, meets } from '../../../protocol/conditions.js';
import type { Right } from '../../../protocol/devices/capability.js';
import { deviceName } from '../../../protocol/devices/enrolment.js';
import {
  capabilityAnswer,
  type CapabilityAnswer,
  capabilityRequest,
  type CapabilityRequest,
  signCapability,
} from '../../../protocol/devices/messages.js';
import { SekishoError } from '../../../protocol/errors.js';
import { encryptTo } from '../../../protocol/messages/encrypt.js';
import { defaultSelection } from '../../../protocol/messages/get-data.js';
import { DEVICE_FIELD, OWNER_FIELD } from '../../../protocol/model.js';
import { KEY_BYTES, randomId } from '../../../protocol/suites.js';
import { formatTime } from '../../../protocol/time.js';
import { write } from '../../../runtime/database/database.js';
import type { Gateway } from '../../app/gateway.js';
import { askerOf, type TokenEvent } from '../../audit/entries.js';
import { appendAll } from '../../audit/log.js';
import { authenticate } from '../../endpoints/callers/signed-request.js';
import { refusal } from '../../enforcement/entitlement.js';
import { disclosureEvent } from '../../enforcement/record/disclosure.js';
import { type Known, recordingRefusals } from '../../enforcement/record/refusals.js';
import { stillHolds } from '../../enforcement/record/still-holds.js';
import { permitted, untilSettled } from '../../enforcement/release.js';
import type { Plan, Release } from '../../enforcement/types.js';
import { asReceiver, type Pass } from '../../grants/principals.js';
import { type NonceUse, spendNonce } from '../../secrets/nonces.js';
import { deviceOf, findDevice, type LiveDevice } from './registry.js';
import { readingSettings } from './settings.js';

const DOOR = 'capability';
const AT_GATEWAY_MS = 86_400_000;
/** A device hears of no revocation, so what it honours is short; and shorter where a rule may soon answer otherwise. */
const AT_DEVICE_MS = { steady: 3_600_000, changeable: 60_000 };
const MOST_ALTERNATIVES = 64;

/** Issues a capability for all of the rights that are asked for, or none. `checkRelayed` throws unless the platform brought it. */
export function issueCapability(
  gateway: Gateway,
  jws: string,
  known: Known,
  checkRelayed: () => unknown,
): Promise<string> {
  return recordingRefusals(gateway, DOOR, known, async () => {
    const { signer, request, nonce } = await authenticate(gateway, capabilityRequest, jws, known, () => 'device');
    // Only the platform checks an application's address.
    if (signer.role !== 'device') checkRelayed();
    const answer = await untilSettled(() => decideAndRecord(gateway, signer, request, nonce, known));
    const { key, certificate } = gateway.identity();
    return encryptTo(signer.publicKey, capabilityAnswer.sign(answer, key, certificate));
  });
}

async function decideAndRecord(
  gateway: Gateway,
  signer: Certificate,
  request: CapabilityRequest,
  use: NonceUse,
  known: Known,
): Promise<CapabilityAnswer | false> {
  const { db, config, clock, policies, grants } = gateway;
  const atGateway = request.device === undefined;
  const id = randomId();
  const own = signer.role === 'device' ? await deviceOf(gateway, signer) : undefined;
  const target = atGateway ? own : await findDevice(db, request.device!);
  const pass: Pass = {
    id,
    applicant: asReceiver(signer, signer.type),
    roles: [],
    authentication: AUTHENTICATION.certificate,
  };
  const decided: (Release & { rights: Right[] })[] = [];
  for (const { ac, re } of request.rights) {
    known.dataId = re;
    const refuse = (reason: string): SekishoError => refusal('policy-denied', config, pass.applicant, re, reason);
    const { permit, plan } = await permitted(gateway, pass, defaultSelection(re), ac);
    if (atGateway && (!own || ac !== 'write'))
      throw refuse('at the gateway, a capability is for a device that writes its readings');
    const owner = target?.owner ?? null;
    // An absent device and one whose owner says No must look alike.
    // Any owner can add a device, and no CA has said what it may ask for. So it reaches only its own owner's.
    const isOpen =
      target &&
      (own ?? target).owner === target.owner &&
      readingSettings(config).some(({ dataId, devices }) => dataId === re && devices === target.type) &&
      (atGateway || !plan.eligible || (await plan.eligible.among([owner!])).size > 0);
    const alternatives = isOpen ? conditionsLeft(plan, target) : [];
    if (alternatives.length === 0)
      throw refuse(`no such device has it, or the rules or its owner do not let it ${ac} there`);
    if (
      !atGateway &&
      (plan.view.treatments.some(Boolean) || plan.eligible?.coarse.has(owner) || permit.quotas.length > 0)
    )
      throw refuse('a rule restricts its fields or sets a quota, and a device could not apply that');
    decided.push({
      permit,
      plan: atGateway ? { ...plan, eligible: undefined } : plan,
      rows: [{ key: 0, values: [], real: { owner, coarse: false } }],
      rights: alternatives.map((co) => ({ ac, re, ...(co.length > 0 && { co }) })),
    });
  }
  const issuedAt = clock();
  const { suite, versions } = await policies.inForce();
  const endOfOne = ({ permit }: Release): number =>
    Math.min(
      permit.expiresAt,
      issuedAt + (atGateway ? AT_GATEWAY_MS : AT_DEVICE_MS[permit.changeable ? 'changeable' : 'steady']),
    );
  const [ii, na] = [issuedAt, Math.min(...decided.map(endOfOne))].map((time) => Math.floor(time / 1000)) as [
    number,
    number,
  ];
  const data = decided.map(
    ({ permit: { dataId, privacy } }) =>
      [dataId, { expiresAt: na * 1000, privacy, cacheKey: null, delegation: null }] as const,
  );
  const secret = randomBytes(KEY_BYTES);
  const pseudonyms = [(await gateway.pseudonyms()).of(target!.owner)];
  const event: TokenEvent = {
    kind: 'token',
    ...askerOf(pass.applicant),
    grant: id,
    policy: versions,
    data: Object.fromEntries(
      data.map(([dataId, { privacy }]) => [dataId, { expiresAt: formatTime(na * 1000), privacy }]),
    ),
    capability: { device: request.device, rights: request.rights.map(({ ac, re }) => `${ac} ${re}`) },
  };
  // What is then read at the device passes no gateway, so the owner is told of the capability as of a disclosure.
  const disclosures = atGateway
    ? []
    : decided
        .filter(({ rights }) => rights[0]!.ac === 'read')
        .map((release) => ({ event: disclosureEvent(gateway, DOOR, release, pseudonyms), pseudonyms }));
  const recorded = await write(db, async (tx) => {
    const holds = await stillHolds(gateway, tx);
    for (const release of decided) if (!(await holds(release))) return false;
    for (const device of [own ?? target!, target!]) if (!(await findDevice(tx, device.id))) return false;
    await spendNonce(tx, use, config.name);
    if (atGateway)
      await grants.add(tx, {
        id,
        certificate: signer,
        type: signer.type,
        suite,
        secret,
        issuedAt,
        data: new Map(data),
      });
    await appendAll(tx, [{ event }, ...disclosures], issuedAt);
    return true;
  });
  const su = signer.publicKey.export({ type: 'spki', format: 'der' }).toString('base64url');
  const de = atGateway ? config.name : deviceName(target!.id, config.name);
  return (
    recorded && {
      nonce: request.nonce,
      capability: signCapability(
        { id, ii, is: config.name, su, de, ar: decided.flatMap(({ rights }) => rights), nb: ii, na },
        gateway.identity(),
      ),
      session: atGateway ? { suite, secret: secret.toString('base64url') } : undefined,
    }
  );
}

/** The rules' conditions as alternatives. Those on the owner and the device are settled here, so no owner's id is in a capability. */
function conditionsLeft({ view, source }: Plan, { id, owner }: LiveDevice): string[][] {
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
