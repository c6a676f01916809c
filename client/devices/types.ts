import type { Capability, CapabilityUse } from '../../protocol/devices/capability.js';

// What callers of the library see. These types mention nothing of Node's.

export interface DeviceOptions {
  /** The device's home folder. */
  home: string;
  /** Milliseconds since 1970. `Date.now` by default. */
  clock?: () => number;
}

export interface WriteResult {
  stored: number;
  /** How many the gateway had already. */
  repeated: number;
}

export interface CapabilityOptions {
  /** The id of the device at which it is to be used. */
  device: string;
  rights: readonly Omit<CapabilityUse, 'body'>[];
}

export interface HeldCapability {
  capability: Capability;
  /** Proof that the caller holds the capability's key, good for one use. */
  prove(use: CapabilityUse): string;
}

export interface Presentation extends CapabilityUse {
  capability: unknown;
  proof: string;
  /** What the conditions are about, by field. A condition on a field that is not here fails. */
  values?: Record<string, string | number | boolean | Date | null>;
}
