import { closed, extensible, listOf, Schema, TEXT, TIME } from '../input/schema.js';
import { LIMITS } from '../limits.js';
import { COUNTRY, IDENTIFIER, PARTY_NAME } from '../names.js';
import { type Addressed, ADDRESSED, RANDOM_ID } from './fields.js';
import { type When, WHEN } from './rules.js';
import { SignedMessage } from './signed.js';

/** As a receiver without a country, it means the platform that relays the request. */
export const PLATFORM = 'platform';

/** How a delegation is narrower than its holder's grant. */
export interface DelegationTerms {
  fields?: string[];
  where?: string[];
  when?: When;
}

export interface DelegationRequest extends Addressed {
  dataIds: string[];
  to: { name: string; country?: string };
  /** Without it, the request takes back what the signer has delegated to this receiver. */
  offer?: DelegationTerms & { grant: string; period: string };
}

export const delegationRequest = new SignedMessage(
  'sekisho-delegation-request+jwt',
  new Schema<DelegationRequest>(
    'delegation',
    closed(
      {
        ...ADDRESSED,
        dataIds: { ...listOf(IDENTIFIER, LIMITS.dataIds), minItems: 1, uniqueItems: true },
        to: closed({ name: PARTY_NAME }, { country: COUNTRY }),
      },
      {
        offer: closed(
          { grant: RANDOM_ID, period: { ...TEXT, maxLength: 40 } },
          {
            fields: { ...listOf(IDENTIFIER, LIMITS.fields), minItems: 1 },
            where: listOf({ ...TEXT, maxLength: LIMITS.conditionLength }, LIMITS.conditions),
            when: WHEN,
          },
        ),
      },
    ),
  ),
);

/** The delegations that a request made, or ended. */
export interface DelegationAnswer {
  nonce: string;
  delegations: { id: string; dataId: string; to: string; expiresAt: string }[];
}

export const delegationAnswer = new SignedMessage(
  'sekisho-delegation+jwt',
  new Schema<DelegationAnswer>(
    'delegation answer',
    extensible({
      nonce: RANDOM_ID,
      delegations: listOf(extensible({ id: RANDOM_ID, dataId: IDENTIFIER, to: TEXT, expiresAt: TIME })),
    }),
  ),
);
