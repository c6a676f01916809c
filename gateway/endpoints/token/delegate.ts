import type { Certificate } from '../../../protocol/certificates/certificate.js';
import { delegationAnswer, delegationRequest, PLATFORM } from '../../../protocol/messages/delegation.js';
import { formatTime } from '../../../protocol/time.js';
import { write } from '../../../runtime/database/database.js';
import { findApplication } from '../../../runtime/find-application.js';
import type { HasConfig } from '../../database/context.js';
import { recordingRefusals, type RequestFacts } from '../../enforcement/index.js';
import { checkDelegations, replaceDelegations } from '../../features/delegation/delegate.js';
import type { DelegationFilter } from '../../grants/delegations.js';
import { spendNonce } from '../../secrets/nonces.js';
import { verifySignedRequest } from '../callers/signed-request.js';
import type { TokenContext } from './issue-token.js';

/** Makes or takes back delegations, for all the data IDs of a request or for none. `platform` is the one that relayed it. */
export function delegate(
  gateway: TokenContext & HasConfig<{ ca: string }>,
  jws: string,
  platform: Certificate,
  known: RequestFacts,
): Promise<string> {
  const { db, config, clock, identity } = gateway;
  return recordingRefusals(gateway.enforcer, 'delegate', known, async () => {
    const { signer, request, nonce } = await verifySignedRequest(gateway, delegationRequest, jws, known);
    const { to, dataIds, offer } = request;
    const toPlatform = to.name === PLATFORM && to.country === undefined;
    const receiver = async (): Promise<Certificate> =>
      toPlatform ? platform : gateway.revocations.verifyCaller(await findApplication(gateway, to));
    const made = offer ? await checkDelegations(gateway, signer, receiver, request, known) : [];
    const delegations = await write(db, async (tx) => {
      await spendNonce(tx, nonce, config.name);
      const earlier: DelegationFilter = {
        dataIds,
        from: signer,
        to: toPlatform ? { role: 'platform' } : { role: 'application', ...(made[0]?.to ?? to) },
      };
      const ended = await replaceDelegations(tx, earlier, made, clock());
      return offer ? made : ended;
    });
    const told = delegations.map(({ id, dataId, to: { name, country }, expiresAt }) => ({
      id,
      dataId,
      to: `${name} (${country})`,
      expiresAt: formatTime(expiresAt),
    }));
    return delegationAnswer.sign({ nonce: request.nonce, delegations: told }, identity().key, identity().certificate);
  });
}
