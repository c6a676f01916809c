import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { catchUpWithCas } from '../../home/ca-peer.js';
import { readConfig } from '../../home/config.js';
import { HOME_FILES, writePrivateFile } from '../../home/files.js';
import { followIdentity } from '../../home/identity.js';
import { isDueForRenewal, renewCertificate } from '../../home/renewal.js';
import { TrustFolder } from '../../home/trust-folder.js';
import type { Identity } from '../../protocol/certificates/certificate.js';
import type { CapabilityAnswer } from '../../protocol/devices/messages.js';
import { sealWrite, type WriteAnswer, type WriteRequest } from '../../protocol/devices/writes.js';
import { codeOf, detailsOf, quote, SekishoError } from '../../protocol/errors.js';
import { LIMITS } from '../../protocol/limits.js';
import { SIGNED_BODY } from '../../protocol/messages/signed.js';
import { fromRefusal } from '../../protocol/messages/refusal.js';
import { TokenKeys } from '../../protocol/messages/token-keys.js';
import { randomId, Suite } from '../../protocol/suites.js';
import { type Clock, formatTime } from '../../protocol/time.js';
import { Peer } from '../../protocol/transport/peer.js';
import { patiently } from '../session.js';
import { type Asker, askForCapability, holding, openCapability } from './capabilities.js';
import { postOverCoap } from './coap.js';
import { type DeviceConfig, deviceConfigSchema } from './config.js';
import type { CapabilityOptions, HeldCapability, WriteResult } from './types.js';

const RENEWABLE = ['token-expired', 'token-unknown', 'token-revoked'];
/** So that a write does not set out under a capability that ends on the way. */
const MARGIN_MS = 5000;
/** What a write has beside its readings. */
const OVERHEAD_BYTES = 512;

interface WriteSession {
  id: string;
  keys: TokenKeys;
  until: number;
}

/** A device's dealings with its gateway. */
export class Writer {
  readonly #config: DeviceConfig;
  readonly #gateway: { name: string; country: string };
  readonly #identity: () => Identity;
  readonly #trust: TrustFolder;
  readonly #peer: Peer;
  readonly #sessions = new Map<string, Promise<WriteSession>>();

  constructor(
    private readonly home: string,
    private readonly clock: Clock,
  ) {
    const { gateway: name, country, url } = (this.#config = readConfig(home, 'device', deviceConfigSchema).value);
    this.#gateway = { name, country };
    this.#identity = followIdentity(home);
    this.#trust = new TrustFolder(home);
    this.#peer = new Peer({
      label: name,
      url,
      expect: { role: 'gateway', name, country },
      trust: this.#trust.current,
      clock,
    });
  }

  async write(dataId: string, readings: readonly object[], coap: boolean): Promise<WriteResult> {
    if (coap && this.#config.coap === undefined)
      throw new SekishoError(
        'input-invalid',
        `No CoAP address is known. Add "coap: coap://host:port" to ${join(this.home, HOME_FILES.config)}.`,
      );
    const total = { stored: 0, repeated: 0 };
    for (const batch of [...batchesOf(readings)]) {
      const done = total.stored + total.repeated;
      const { stored, repeated } = await patiently({ patience: 5000 }, () => this.#send(dataId, batch, coap)).catch(
        (error: unknown) => {
          if (done === 0 || !(error instanceof SekishoError)) throw error;
          throw new SekishoError(
            error.code,
            `The first ${done} readings are stored. Of those after them: ${error.message}`,
            { cause: error, ...detailsOf(error) },
          );
        },
      );
      total.stored += stored;
      total.repeated += repeated;
    }
    return total;
  }

  /** A write for another program to carry. */
  async seal(dataId: string, readings: readonly object[]): Promise<Buffer> {
    if ([...batchesOf(readings)].length !== 1)
      throw new SekishoError(
        'input-invalid',
        `One write holds 1 to ${LIMITS.readings} readings, in ${LIMITS.requestBytes} bytes.`,
      );
    return this.#seal(await this.#session(dataId), dataId, readings);
  }

  async capability(options: CapabilityOptions): Promise<HeldCapability> {
    const { capability } = await this.#ask(options);
    return holding(capability, { identity: this.#identity(), clock: this.clock });
  }

  close(): void {
    this.#peer.close();
  }

  #seal({ id, keys }: WriteSession, dataId: string, readings: readonly object[]): Buffer {
    return sealWrite(id, keys, {
      dataId,
      timestamp: formatTime(this.clock()),
      nonce: randomId(),
      readings: readings as WriteRequest['readings'],
    });
  }

  async #send(dataId: string, readings: object[], coap: boolean, spent?: string): Promise<WriteResult> {
    const session = await this.#session(dataId, spent);
    const body = this.#seal(session, dataId, readings);
    try {
      const reply = coap ? await postOverCoap(this.#config.coap!, body) : undefined;
      const sealed =
        reply?.payload ??
        (await this.#peer.call('/v1/readings', { body, headers: { 'content-type': 'application/octet-stream' } })).body;
      const plaintext = session.keys.openAnswer(body, sealed);
      if (!plaintext && (reply?.code ?? '2').startsWith('2'))
        throw new SekishoError('answer-altered', `The acknowledgement is not that of ${this.#gateway.name}.`);
      const answer: WriteAnswer = plaintext
        ? (JSON.parse(plaintext.toString()) as WriteAnswer)
        : {
            code: sealed.toString(),
            detail: `${this.#gateway.name} answered ${reply!.code} ${quote(sealed.toString())}.`,
          };
      if ('code' in answer) throw fromRefusal(answer, 'peer-unreachable');
      return answer;
    } catch (error) {
      if (spent !== undefined || !RENEWABLE.includes(codeOf(error) ?? '')) throw error;
      return this.#send(dataId, readings, coap, session.id);
    }
  }

  /** Writes that need a capability at the same moment share one request. On disk it stays encrypted to the device's key. */
  async #session(dataId: string, spent?: string): Promise<WriteSession> {
    const isUsable = (one: WriteSession | undefined): one is WriteSession =>
      one !== undefined && one.id !== spent && this.clock() + MARGIN_MS < one.until;
    const coming = this.#sessions.get(dataId);
    const held = await coming?.catch(() => undefined);
    if (isUsable(held)) return held;
    const fetch = async (): Promise<WriteSession> => {
      const file = join(this.home, 'tokens', `${encodeURIComponent(dataId)}.jwe`);
      const kept = await readFile(file, 'utf8')
        .then((jwe) => openCapability(this.#asker(), this.#gateway, jwe))
        .then(sessionOf)
        .catch(() => undefined);
      if (isUsable(kept)) return kept;
      const answer = await this.#ask({ rights: [{ action: 'write', resource: dataId }] });
      try {
        writePrivateFile(file, answer.jwe);
      } catch {
        // A read-only home asks anew in each process.
      }
      return sessionOf(answer);
    };
    if (this.#sessions.get(dataId) === coming) this.#sessions.set(dataId, fetch());
    return this.#sessions.get(dataId)!;
  }

  async #ask(options: Partial<CapabilityOptions>): Promise<CapabilityAnswer & { jwe: string }> {
    const { ca, country } = this.#config;
    await catchUpWithCas(this.#trust, [country]);
    // The certificate is still good, so a renewal that fails is tried again with the next capability.
    if (isDueForRenewal(this.#identity(), this.#trust.current(), this.clock()))
      await renewCertificate(this.home, ca, this.clock, { timeout: 3000 }).catch(() => undefined);
    return askForCapability(this.#asker(), this.#gateway, options);
  }

  #asker(): Asker {
    return {
      identity: this.#identity(),
      trust: this.#trust,
      clock: this.clock,
      send: (body) => this.#peer.call('/v1/capabilities', { body, headers: SIGNED_BODY }),
    };
  }
}

function sessionOf({ capability: { id, na }, session }: CapabilityAnswer): WriteSession {
  return {
    id,
    until: na * 1000,
    keys: new TokenKeys(new Suite(session!.suite), Buffer.from(session!.secret, 'base64url')),
  };
}

function* batchesOf(readings: readonly object[]): Generator<object[]> {
  let [batch, bytes]: [object[], number] = [[], OVERHEAD_BYTES];
  for (const reading of readings) {
    // JSON would make null of it, and the reading would be stored without its value.
    if (Object.values(reading).some((value) => typeof value === 'number' && !Number.isFinite(value)))
      throw new SekishoError('input-invalid', 'A reading holds NaN or Infinity.');
    const size = Buffer.byteLength(JSON.stringify(reading)) + 1;
    if (batch.length === LIMITS.readings || (batch.length > 0 && bytes + size > LIMITS.requestBytes)) {
      yield batch;
      [batch, bytes] = [[], OVERHEAD_BYTES];
    }
    batch.push(reading);
    bytes += size;
  }
  if (batch.length > 0) yield batch;
}
