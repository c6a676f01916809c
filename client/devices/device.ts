import type { CapabilityOptions, DeviceOptions, HeldCapability, WriteResult } from './types.js';
import { Writer } from './writer.js';

/** A device's way to its gateway. It obtains and renews capabilities, and renews its certificate, by itself. */
export class Device {
  readonly #writer: Writer;

  constructor({ home, clock = Date.now }: DeviceOptions) {
    this.#writer = new Writer(home, clock);
  }

  /** Makes the home, with a new key and its certificate. */
  static async enrol(code: string, options: DeviceOptions): Promise<Device> {
    await (await import('./enrol.js')).enrol(options.home, code, options.clock ?? Date.now);
    return new Device(options);
  }

  /** Resolves once the readings are on the gateway's disk. After any error they can be sent again: none is stored twice. */
  write(dataId: string, readings: readonly object[], { coap = false }: { coap?: boolean } = {}): Promise<WriteResult> {
    return this.#writer.write(dataId, readings, coap);
  }

  /** A capability with which to read or write at another device of the same gateway. */
  capability(options: CapabilityOptions): Promise<HeldCapability> {
    return this.#writer.capability(options);
  }

  close(): void {
    this.#writer.close();
  }
}
