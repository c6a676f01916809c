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
import type { Gateway } from '../../app/gateway.js';
import { pageOf } from '../../enforcement/cursors.js';
import { recordingRefusals } from '../../enforcement/record/refusals.js';
import { release } from '../../enforcement/release.js';
import { applicantFor, type Pass } from '../../grants/principals.js';
import { checkChallenge, issueChallenge } from '../../secrets/challenges.js';

/** The name and type under which the tables, the rules and the log know every holder of a credential. No party's name has a slash. */
const HOLDER = { name: 'anonymous/holder', type: 'anonymous' };

/** People call the gateway directly, with a proof in place of a certificate. */
export function proofRoutes(gateway: Gateway, pairings: Pairings, checkStarted: () => void): MainRoute[] {
  const { config, trust, clock, policies } = gateway;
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
    const known = applicantFor({ ...HOLDER, country }, until, addressOf(request, proxies));
    const applicant = { ...known, profile: { ...known.profile, role: 'anonymous' } };
    const grant: Pass = {
      id: 'proof',
      applicant,
      roles: [],
      authentication: AUTHENTICATION.key,
      revealed: proof.attributes,
      barred: 'a proof opens only non-privacy data',
    };
    return recordingRefusals(gateway, 'proof', { holder: applicant, dataId, nonce, revealed: proof.attributes }, () =>
      release(gateway, {
        door: 'proof',
        grant,
        nonce,
        selections: [selection],
        cache: false,
        seal: async (released) => jsonAnswer(await pageOf(gateway, released)),
      }),
    );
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
