import type { Certificate } from '../../protocol/certificates/certificate.js';
import type { Anchor } from '../../protocol/certificates/trust.js';
import { extensible, Schema, TEXT, TIME } from '../../protocol/input/schema.js';
import { SignedMessage } from '../../protocol/messages/signed.js';
import { lookUp } from '../../protocol/names.js';
import { formatTime, timeOrNull } from '../../protocol/time.js';
import { signedByGateway } from '../audit/signers.js';
import type { HasConfig, HasIdentity } from '../database/context.js';
import type { ConsentState } from '../database/schema.js';
import type { ConsentRecord } from './records.js';

/** The members of a Kantara Consent Receipt v1.1 that Sekisho reads back. The format has no place for those under `sekisho`. */
export interface Receipt {
  consentReceiptID: string;
  consentTimestamp: number;
  piiPrincipalId: string;
  sekisho: {
    gateway: string;
    signedAt: string;
    state: ConsentState;
    type: string;
    dataId: string;
    noticeVersion: string | null;
    countries: string[] | null;
    until: string | null;
    coarse: boolean;
  };
}

const receipt = new SignedMessage(
  'sekisho-receipt+jwt',
  new Schema<Receipt>(
    'receipt',
    extensible({
      consentReceiptID: TEXT,
      piiPrincipalId: TEXT,
      sekisho: extensible({ signedAt: TIME, state: TEXT, type: TEXT, dataId: TEXT }),
    }),
  ),
);

/** The format requires a controller and a notice. Where none was configured they are empty, not invented. */
export function signReceipt({ config, identity, clock }: HasConfig & HasIdentity, record: ConsentRecord): string {
  const { id, at, owner, type, dataId, state, countries, until, coarse, terms } = record;
  const { controller, notice } = terms;
  const given = state === 'given';
  const category = lookUp(notice?.sensitive ?? {}, dataId);
  const ending = until === null ? 'Until withdrawn.' : `Until ${formatTime(until)}, or until withdrawn.`;
  const purpose = {
    purpose: lookUp(notice?.purposes ?? {}, type) ?? type,
    purposeCategory: [type],
    consentType: given ? 'EXPLICIT' : 'N/A',
    piiCategory: [dataId],
    primaryPurpose: true,
    termination: given
      ? [ending, notice?.withdrawal].filter(Boolean).join(' ')
      : `There is no consent: it was ${state}.`,
    thirdPartyDisclosure: given,
    ...(given && { thirdPartyName: describeRecipients(record) }),
  };
  const claims = {
    version: 'KI-CR-v1.1.0',
    jurisdiction: config.country,
    consentTimestamp: Math.floor(at / 1000),
    collectionMethod: terms.method,
    consentReceiptID: id,
    language: terms.language ?? undefined,
    piiPrincipalId: owner,
    piiControllers: [
      {
        piiController: controller?.name ?? config.name,
        contact: controller?.contact ?? '',
        address: controller?.address ?? {},
        email: controller?.email ?? '',
        phone: controller?.phone ?? '',
      },
    ],
    policyUrl: notice?.url ?? '',
    services: [{ service: config.name, purposes: [purpose] }],
    sensitive: category !== undefined,
    spiCat: category === undefined ? [] : [category],
    sekisho: {
      gateway: config.name,
      signedAt: formatTime(clock()),
      state,
      type,
      dataId,
      noticeVersion: terms.version,
      countries,
      until: timeOrNull(until),
      coarse,
    },
  };
  return receipt.sign(claims, identity().key, identity().certificate);
}

export function verifyReceipt(jws: string, anchors: readonly Anchor[]): { claims: Receipt; signer: Certificate } {
  return signedByGateway(receipt, jws, anchors, ({ sekisho }) => Date.parse(sekisho.signedAt));
}

export function describeRecipients({ type, countries, coarse }: ConsentRecord): string {
  return `Certified ${type} applications in ${countries?.join(', ') ?? 'the countries that the policy tables allow'}${coarse ? ', in a coarse form only' : ''}`;
}
