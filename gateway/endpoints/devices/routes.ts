import type { IncomingMessage } from 'node:http';
import { LIMITS } from '../../../protocol/limits.js';
import { SIGNED_BODY } from '../../../protocol/messages/signed.js';
import { readBody } from '../../../protocol/transport/body.js';
import { jsonAnswer, type MainRoute } from '../../../runtime/https/main-routes.js';
import type { Gateway } from '../../app/gateway.js';
import { enrolDevice, welcome } from '../../features/devices/enrol.js';
import { issueCapability } from '../../features/devices/issue-capability.js';
import { writeReadings } from '../../features/devices/write-readings.js';

/** Devices call the gateway directly, and prove themselves in each message. */
export function deviceRoutes(
  gateway: Gateway,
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
        const { sealed, error } = await writeReadings(gateway, 'device', await receive(request), trace);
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
        body: await issueCapability(gateway, (await receive(request)).toString(), trace, () => checkRelayed(request)),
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
