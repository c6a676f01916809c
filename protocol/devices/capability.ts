// These types are exported, and mention nothing of Node's.

export interface Right {
  /** The action. */
  ac: 'read' | 'write';
  /** The resource: a data ID. */
  re: string;
  /** Conditions, all of which must hold. */
  co?: string[];
}

/** Times are seconds since 1970. */
export interface Capability {
  id: string;
  /** When it was issued. */
  ii: number;
  /** The gateway that issued it. */
  is: string;
  /** The holder's public key: DER, in base64url. */
  su: string;
  /** The device, or the gateway, at which it is good. */
  de: string;
  /** Any one right will do. */
  ar: Right[];
  nb: number;
  na: number;
  /** A JWS over the other members, without its payload. */
  si: string;
}

/** One use of a capability. */
export interface CapabilityUse {
  action: Right['ac'];
  resource: string;
  /** What the request carries, which the proof then covers too. */
  body?: string | Uint8Array;
}
