import { COAP_PATH, coapAddress } from '../../../protocol/devices/coap.js';
import { ERROR_CODES, SekishoError } from '../../../protocol/errors.js';
import { InputError } from '../../../protocol/input/issues.js';
import { listenForCoap } from '../../../runtime/coap-server.js';
import { loggable } from '../../../runtime/log.js';
import type { Metrics } from '../../../runtime/metrics.js';
import type { Lifetime } from '../../../runtime/service.js';
import type { HasConfig, HasLog } from '../../database/context.js';
import type { CoapSettings } from '../../features/devices/settings.js';
import { answerSealedWrite, type DeviceWriteContext } from '../devices/sealed-write.js';

/** CoAP's codes are HTTP's, but for these. */
const OTHERWISE: Record<number, number> = { 409: 400, 502: 503 };

/** Devices' writes over CoAP. An answer that is not sealed is only a code, so that it is no larger than what called for it. */
export async function serveCoap(
  gateway: DeviceWriteContext & HasLog & HasConfig<{ maxInHand: number }> & { metrics: Metrics },
  { url, listen }: CoapSettings,
  lifetime: Lifetime,
): Promise<void> {
  const { config, metrics, log } = gateway;
  const answer = async (body: Buffer): Promise<{ sealed?: Buffer; error?: SekishoError }> => {
    if (metrics.inFlight >= config.maxInHand) return { error: new SekishoError('overloaded', '') };
    metrics.inFlight++;
    try {
      return await answerSealedWrite(gateway, 'coap', body, {});
    } catch (error) {
      if (error instanceof SekishoError && !(error instanceof InputError)) return { error };
      log.error(loggable(error), 'a write over CoAP failed');
      return { error: new SekishoError('internal-error', '') };
    } finally {
      metrics.inFlight--;
    }
  };
  const server = await listenForCoap(listen ?? coapAddress(url), COAP_PATH, async (body) => {
    const start = performance.now();
    const { sealed, error } = await answer(body);
    metrics.observe('coap', error?.code ?? 'ok', (performance.now() - start) / 1000);
    const status = error ? ERROR_CODES[error.code][0] : 204;
    return { code: ((OTHERWISE[status] ?? status) / 100).toFixed(2), payload: sealed ?? Buffer.from(error!.code) };
  });
  lifetime.defer(() => server.stop());
}
