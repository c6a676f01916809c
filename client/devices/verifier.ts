import { createPublicKey } from 'node:crypto';
import { readConfig } from '../../home/config.js';
import { TrustFolder } from '../../home/trust-folder.js';
import { meets, parseCondition } from '../../protocol/conditions.js';
import type { Capability } from '../../protocol/devices/capability.js';
import { deviceName } from '../../protocol/devices/enrolment.js';
import { capabilitySchema, checkIssuer, possessionProof } from '../../protocol/devices/messages.js';
import { quote, SekishoError } from '../../protocol/errors.js';
import { parseScalar } from '../../protocol/model.js';
import { lookUp } from '../../protocol/names.js';
import { digest } from '../../protocol/suites.js';
import { type Clock, formatTime, parseTime } from '../../protocol/time.js';
import { type DeviceConfig, deviceConfigSchema } from './config.js';
import type { DeviceOptions, Presentation } from './types.js';

const WINDOW_MS = 60_000;
/** How far the gateway's or a holder's clock may be ahead of the device's. */
const AHEAD_MS = 5000;
const MOST_PROOFS = 100_000;

/** Checks capabilities at a device, without any network. It learns of a revocation only by expiry. */
export class CapabilityVerifier {
  readonly #config: DeviceConfig;
  readonly #trust: TrustFolder;
  readonly #clock: Clock;
  /** It has no memory of proofs from before this. */
  readonly #since: number;
  /** When each proof that was used may be forgotten. */
  readonly #used = new Map<string, number>();

  constructor({ home, clock = Date.now }: DeviceOptions) {
    this.#config = readConfig(home, 'device', deviceConfigSchema).value;
    this.#trust = new TrustFolder(home, this.#config.name);
    this.#clock = clock;
    this.#since = clock();
  }

  /** Returns the capability if it allows this use, now, to whoever made the proof. Throws otherwise. */
  verify({ capability: given, proof, action, resource, body = '', values = {} }: Presentation): Capability {
    const { name, gateway, country } = this.#config;
    const now = this.#clock();
    const capability = capabilitySchema.check(given);
    const { id, de, su, ar, nb, na } = capability;
    checkIssuer(capability, this.#trust.current(), { name: gateway, country }, now);
    const refuse = (reason: string): SekishoError =>
      new SekishoError('capability-refused', `The capability ${reason}.`);
    if (de !== deviceName(name, gateway)) throw refuse(`is for ${quote(de)}, not for this device`);
    if (now + AHEAD_MS < nb * 1000)
      throw refuse(`is good from ${formatTime(nb * 1000)}, and the clock here says ${formatTime(now)}`);
    if (!(now < na * 1000))
      throw new SekishoError('token-expired', `The capability expired at ${formatTime(na * 1000)}.`);

    const proved = possessionProof.verify(
      proof,
      createPublicKey({ key: Buffer.from(su, 'base64url'), format: 'der', type: 'spki' }),
    );
    if (proved.id !== id || proved.ac !== action || proved.re !== resource || proved.body !== digest(Buffer.from(body)))
      throw new SekishoError('signature-invalid', 'The proof of possession is for another request.');
    const at = Date.parse(proved.at);
    if (at < Math.max(this.#since, now - WINDOW_MS) || at > now + AHEAD_MS)
      throw new SekishoError(
        'timestamp-stale',
        `The proof is stamped ${proved.at}, and the clock here says ${formatTime(now)}. Make a new one.`,
      );
    this.#spend(`${id} ${proved.nonce}`, now);

    const rights = ar.filter(({ ac, re }) => ac === action && re === resource);
    if (rights.length === 0) throw refuse(`gives no right to ${action} ${quote(resource)}`);
    if (!rights.some(({ co = [] }) => co.every((condition) => holds(condition, values))))
      throw refuse(`holds only where ${rights.map(({ co }) => co!.join(' and ')).join(', or ')}`);
    return capability;
  }

  #spend(proof: string, now: number): void {
    for (const [old, until] of this.#used) {
      if (until >= now) break;
      this.#used.delete(old);
    }
    if (this.#used.has(proof))
      throw new SekishoError('replay', 'This proof has been used. Make a new one for each request.');
    if (this.#used.size >= MOST_PROOFS) {
      const [oldestUntil = now] = this.#used.values();
      throw new SekishoError('too-many-requests', 'The device has had too many requests in the last minute.', {
        retryAt: formatTime(oldestUntil + 1),
      });
    }
    this.#used.set(proof, now + AHEAD_MS + WINDOW_MS);
  }
}

/** The value's own type says how it is compared. */
function holds(text: string, values: NonNullable<Presentation['values']>): boolean {
  const { field, operator, text: written } = parseCondition(text);
  const given = lookUp(values, field) ?? undefined;
  if (given === undefined) return false;
  const type = given instanceof Date ? 'datetime' : (typeof given as 'string' | 'number' | 'boolean');
  const [cell, value] = [type === 'string' ? (given as string) : Number(given), parseScalar(written, type)];
  // "9" is not less than "10", so a number that comes as text meets no condition on an order.
  const isMistyped =
    type === 'string' &&
    /^[<>]/.test(operator) &&
    (parseScalar(written, 'number') !== undefined || (written.includes('T') && parseTime(written) !== undefined));
  return value !== undefined && !Number.isNaN(cell) && !isMistyped && meets(cell, { operator, value });
}
