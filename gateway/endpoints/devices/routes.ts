import type { IncomingMessage } from 'node:http';
import { capabilityAnswer, capabilityRequest } from '../../../protocol/devices/messages.js';
import { LIMITS } from '../../../protocol/limits.js';
import { encryptTo } from '../../../protocol/messages/encrypt.js';
import { SIGNED_BODY } from '../../../protocol/messages/signed.js';
import { readBody } from '../../../protocol/transport/body.js';
import { jsonAnswer, type MainRoute } from '../../../runtime/https/main-routes.js';
import { recordingRefusals, type RequestFacts } from '../../enforcement/index.js';
import { enrolDevice, type EnrolmentContext, welcome } from '../../features/devices/enrol.js';
import { type CapabilityContext, issueCapability } from '../../features/devices/issue-capability.js';
import type { EndpointContext } from '../callers/context.js';
import { verifySignedRequest } from '../callers/signed-request.js';
import { answerSealedWrite, type DeviceWriteContext } from './sealed-write.js';

/** Devices call the gateway directly, and prove themselves in each message. */
export function deviceRoutes(
  gateway: DeviceWriteContext & CapabilityContext & EnrolmentContext,
  checkStarted: () => void,
  checkRelayed: (request: IncomingMessage) => unknown,
): MainRoute[] {
  const receive = (request: IncomingMessage): Promise<Buffer> => {
    checkStarted();
    return readBody(request, LIMITS.requestBytes);
  };
  return [
    {
      name: 'device',
      method: 'POST',
      path: /^\/v1\/readings$/,
      async answer(request, trace) {
        const { sealed, error } = await answerSealedWrite(gateway, 'device', await receive(request), trace);
        if (error) throw error;
        return { headers: { 'content-type': 'application/octet-stream' }, body: sealed };
      },
    },
    {
      name: 'capability',
      method: 'POST',
      path: /^\/v1\/capabilities$/,
      answer: async (request, trace) => ({
        headers: { ...SIGNED_BODY },
        body: await answerCapabilityRequest(gateway, (await receive(request)).toString(), trace, () =>
          checkRelayed(request),
        ),
      }),
    },
    {
      name: 'enrol',
      method: 'GET',
      path: /^\/v1\/enrolment$/,
      answer: () => Promise.resolve(jsonAnswer(welcome(gateway))),
    },
    {
      name: 'enrol',
      method: 'POST',
      path: /^\/v1\/enrolment$/,
      answer: async (request) => jsonAnswer(await enrolDevice(gateway, await receive(request))),
    },
  ];
}

/** `checkRelayed` throws unless the platform brought the request. */
function answerCapabilityRequest(
  gateway: EndpointContext & CapabilityContext,
  jws: string,
  known: RequestFacts,
  checkRelayed: () => unknown,
): Promise<string> {
  return recordingRefusals(gateway.enforcer, 'capability', known, async () => {
    const { signer, request, nonce } = await verifySignedRequest(
      gateway,
      capabilityRequest,
      jws,
      known,
      () => 'device',
    );
    // Only the platform checks an application's address.
    if (signer.role !== 'device') checkRelayed();
    const answer = await issueCapability(gateway, signer, request, nonce, known);
    const { key, certificate } = gateway.identity();
    return encryptTo(signer.publicKey, capabilityAnswer.sign(answer, key, certificate));
  });
}
