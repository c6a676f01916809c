// The package has no types of its own.
declare module '@digitalbazaar/bbs-signatures' {
  interface Common {
    publicKey: Uint8Array;
    header: Uint8Array;
    ciphersuite: string;
  }
  interface Signed extends Common {
    signature: Uint8Array;
    messages: Uint8Array[];
  }
  interface Presenting {
    presentationHeader: Uint8Array;
    disclosedMessageIndexes: number[];
  }
  export function generateKeyPair(given: {
    seed: Uint8Array;
    ciphersuite: string;
  }): Promise<{ publicKey: Uint8Array; secretKey: Uint8Array }>;
  export function sign(given: Common & { secretKey: Uint8Array; messages: Uint8Array[] }): Promise<Uint8Array>;
  export function verifySignature(given: Signed): Promise<boolean>;
  export function deriveProof(given: Signed & Presenting): Promise<Uint8Array>;
  export function verifyProof(
    given: Common & Presenting & { proof: Uint8Array; disclosedMessages: Uint8Array[] },
  ): Promise<boolean>;
}
