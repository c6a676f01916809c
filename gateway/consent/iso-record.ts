import type { PartyConfig } from '../../home/config.js';
import { lookUp } from '../../protocol/names.js';
import { formatTime } from '../../protocol/time.js';
import type { ConsentState } from '../database/schema.js';
import { describeRecipients } from './receipt.js';
import type { ConsentRecord } from './records.js';

const STATUS: Record<ConsentState, string> = {
  given: 'dpv:ConsentGiven',
  refused: 'dpv:ConsentRefused',
  withdrawn: 'dpv:ConsentWithdrawn',
  revoked: 'dpv:ConsentRevoked',
  expired: 'dpv:ConsentExpired',
};

const CONTEXT = {
  dpv: 'https://w3id.org/dpv#',
  loc: 'https://w3id.org/dpv/loc#',
  dct: 'http://purl.org/dc/terms/',
  schema: 'https://schema.org/',
  'dct:conformsTo': { '@type': '@id' },
  'dpv:hasJurisdiction': { '@type': '@id' },
  'dpv:hasLocation': { '@type': '@id' },
};

/** A decision as an ISO/IEC TS 27560 record, in the JSON-LD of the Data Privacy Vocabulary. What nobody stated is left out. */
export function isoRecordOf({ name, country }: PartyConfig, record: ConsentRecord): object {
  const { id, at, owner, type, dataId, state, origin, countries, until, terms } = record;
  const { controller, notice } = terms;
  const category = lookUp(notice?.sensitive ?? {}, dataId);
  const subject = { '@type': 'dpv:DataSubject', 'dpv:hasIdentifier': owner };
  const responsible = {
    '@type': 'dpv:DataController',
    'dpv:hasIdentifier': `${name} (${country})`,
    'dpv:hasName': controller?.name ?? name,
    ...(controller && {
      'dpv:hasAddress': Object.values(controller.address).join(', '),
      'dpv:hasContact': {
        'schema:name': controller.contact,
        'schema:email': controller.email,
        'schema:telephone': controller.phone,
      },
    }),
  };
  return {
    '@context': CONTEXT,
    '@id': `urn:uuid:${id}`,
    '@type': 'dpv:ConsentRecord',
    'dct:conformsTo': 'https://w3id.org/dpv/schema/dpv-27560#record',
    'dpv:hasIdentifier': id,
    'dpv:hasDataSubject': subject,
    'dpv:hasNotice': {
      '@type': 'dpv:ConsentNotice',
      '@id': notice?.url,
      'dct:hasVersion': terms.version ?? undefined,
      'dct:language': terms.language ?? undefined,
    },
    'dpv:hasProcess': {
      '@type': 'dpv:Process',
      'dpv:hasPurpose': {
        '@type': 'dpv:Purpose',
        'dpv:hasIdentifier': type,
        'dct:description': lookUp(notice?.purposes ?? {}, type),
      },
      'dpv:hasPersonalData': {
        '@type': category === undefined ? 'dpv:PersonalData' : 'dpv:SensitivePersonalData',
        'dpv:hasIdentifier': dataId,
        'dct:description': category,
      },
      'dpv:hasDataController': responsible,
      'dpv:hasStorageCondition': [
        { '@type': 'dpv:StorageLocation', 'dpv:hasLocation': `loc:${country}` },
        { '@type': 'dpv:StorageDuration', 'dct:description': notice?.retention },
      ],
      'dpv:hasJurisdiction': `loc:${country}`,
      'dpv:hasRecipient': {
        '@type': 'dpv:ThirdParty',
        'dct:description': describeRecipients(record),
        'dpv:hasLocation': countries?.map((code) => `loc:${code}`),
      },
      'dpv:hasConsentControl': { '@type': 'dpv:WithdrawConsent', 'dct:description': notice?.withdrawal },
    },
    'dpv:hasConsentStatus': {
      '@type': [STATUS[state], ...(state === 'given' ? ['dpv:ExpressedConsent'] : [])],
      'dpv:isIndicatedAtTime': formatTime(at),
      'dpv:isIndicatedBy': state === 'revoked' || origin === 'clock' ? responsible : subject,
      'dpv:hasIndicationMethod': terms.method,
      'dpv:hasDuration':
        until === null
          ? { '@type': 'dpv:UntilEventDuration', 'dct:description': "The owner's next decision" }
          : { '@type': 'dpv:UntilTimeDuration', 'schema:endDate': formatTime(until) },
    },
  };
}
