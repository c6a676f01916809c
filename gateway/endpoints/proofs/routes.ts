import { AUTHENTICATION } from '../../../policies/rules/context.js';
import { AddressRanges } from '../../../protocol/addresses.js';
import { challengeAt, provedRequestSchema } from '../../../protocol/credentials/messages.js';
import { verifyProof } from '../../../protocol/credentials/verify.js';
import { SekishoError } from '../../../protocol/errors.js';
import { LIMITS } from '../../../protocol/limits.js';
import { isPlainQuery } from '../../../protocol/messages/get-data.js';
import { readBody } from '../../../protocol/transport/body.js';
import { addressOf } from '../../../runtime/https/caller.js';
import { jsonAnswer, type MainRoute } from '../../../runtime/https/main-routes.js';
import type { Pairings } from '../../../runtime/pairings.js';
import type { HasConfig, HasDatabase, HasIdentity } from '../../database/context.js';
import { type HasEnforcer, recordingRefusals, releasePage } from '../../enforcement/index.js';
import { type DirectPrincipal, subjectFor } from '../../grants/principals.js';
import type { HasPolicy } from '../../policy/store.js';
import { checkChallenge, issueChallenge } from '../../secrets/challenges.js';
import type { HasKeys } from '../../secrets/keys.js';

/** The name and type under which the tables, the rules and the log know every holder of a credential. No party's name has a slash. */
const HOLDER = { name: 'anonymous/holder', type: 'anonymous' };

type ProofContext = HasDatabase & HasKeys & HasIdentity & HasPolicy & HasEnforcer & HasConfig<{ proxies: string[] }>;

/** People call the gateway directly, with a proof in place of a certificate. */
export function proofRoutes(gateway: ProofContext, pairings: Pairings, checkStarted: () => void): MainRoute[] {
  const { config, trust, clock, policies, enforcer } = gateway;
  const proxies = new AddressRanges(config.proxies);
  const checkOpen = async (): Promise<void> => {
    checkStarted();
    if (!(await policies.inForce()).policy.rulebook.rules.some((rule) => rule.for?.credential))
      throw new SekishoError('policy-denied', `No rule of ${config.name} takes a proof in place of a certificate.`);
  };
  const read: MainRoute['answer'] = async (request) => {
    await checkOpen();
    const { challenge, proof, selection } = provedRequestSchema.parse(await readBody(request, LIMITS.requestBytes));
    const { dataId } = selection;
    if (!isPlainQuery(selection)) throw new SekishoError('query-invalid', 'A proof is good for a query of rows only.');
    // A stranger is not audited, so that it cannot make the gateway write.
    const nonce = await checkChallenge(gateway, 'proof', challenge);
    const { country, until } = await verifyProof(
      proof,
      challengeAt(config, challenge, selection),
      trust.current(),
      clock(),
      (given) => pairings.run('isBbsProof', given),
    );
    const subject = subjectFor({ ...HOLDER, country }, until, addressOf(request, proxies), 'anonymous');
    const revealed = proof.attributes;
    const principal: DirectPrincipal = {
      kind: 'direct',
      id: 'proof',
      subject,
      roles: [],
      authentication: AUTHENTICATION.key,
      revealed,
    };
    const { answer } = await recordingRefusals(enforcer, 'proof', { holder: subject, dataId, nonce, revealed }, () =>
      releasePage(enforcer, { endpoint: 'proof', principal, nonce }, selection),
    );
    return jsonAnswer(answer);
  };
  const challenge: MainRoute['answer'] = async () => {
    await checkOpen();
    return jsonAnswer({
      name: config.name,
      country: config.country,
      challenge: await issueChallenge(gateway, 'proof'),
    });
  };
  return [
    { name: 'proof-challenge', method: 'GET', path: /^\/v1\/proofs$/, anonymous: true, answer: challenge },
    { name: 'proof', method: 'POST', path: /^\/v1\/proofs$/, anonymous: true, answer: read },
  ];
}
