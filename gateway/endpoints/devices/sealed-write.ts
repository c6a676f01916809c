import {
  capabilityOfWrite,
  openWrite,
  type WriteAnswer,
  writeRequestSchema,
} from '../../../protocol/devices/writes.js';
import { detailsOf, SekishoError } from '../../../protocol/errors.js';
import { InputError } from '../../../protocol/input/issues.js';
import type { HasConfig } from '../../database/context.js';
import { recordingRefusals, type RequestFacts } from '../../enforcement/index.js';
import { writeReadings } from '../../features/devices/write-readings.js';
import type { Grant, HasGrants } from '../../grants/grants.js';
import type { SourceSettings } from '../../sources/settings.js';
import { checkFresh } from '../callers/check-fresh.js';
import type { EndpointContext } from '../callers/context.js';

const LONGEST_DETAIL = 300;
const LONGEST_RULE = 100;

export type DeviceWriteContext = EndpointContext & HasGrants & HasConfig<SourceSettings>;

/**
 * A device's sealed write, over HTTPS or CoAP. It is answered once its readings and its audit entry are on disk. From the moment that
 * the seal has opened, a refusal is sealed too, and returned beside its error.
 */
export async function answerSealedWrite(
  gateway: DeviceWriteContext,
  endpoint: 'device' | 'coap',
  body: Buffer,
  known: RequestFacts,
): Promise<{ sealed: Buffer; error?: SekishoError }> {
  // Anyone can send a datagram, so what proves nothing is not audited.
  const grant = await gateway.grants.find(capabilityOfWrite(body));
  const plaintext = openWrite(grant.keys, body);
  const seal = (answer: WriteAnswer): Buffer => grant.keys.sealAnswer(body, Buffer.from(JSON.stringify(answer)));
  try {
    return {
      sealed: seal(
        await recordingRefusals(gateway.enforcer, endpoint, known, () =>
          admit(gateway, endpoint, grant, plaintext, known),
        ),
      ),
    };
  } catch (error) {
    if (!(error instanceof SekishoError) || error instanceof InputError) throw error;
    // The answer must fit one datagram.
    const details = detailsOf({ ...error, rule: error.rule?.slice(0, LONGEST_RULE) });
    return { sealed: seal({ code: error.code, detail: error.message.slice(0, LONGEST_DETAIL), ...details }), error };
  }
}

async function admit(
  gateway: DeviceWriteContext,
  endpoint: string,
  grant: Grant,
  plaintext: Buffer,
  known: RequestFacts,
): Promise<WriteAnswer> {
  const holder = grant.certificate.claims();
  Object.assign(known, { holder, grant: grant.id });
  gateway.rateLimits.take(holder.label);
  const request = writeRequestSchema.parse(plaintext);
  const { dataId, readings } = request;
  known.dataId = dataId;
  const nonce = (known.nonce = checkFresh(gateway, holder.fingerprint, request));
  if (holder.role !== 'device') throw new SekishoError('certificate-wrong-party', 'Only a device writes readings.');
  return writeReadings(gateway, {
    endpoint,
    grant,
    nonce,
    dataId,
    readings,
    latest: gateway.clock() + gateway.windowMs,
  });
}
