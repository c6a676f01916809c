const KiB = 1024;
const MiB = 1024 * KiB;

/** The limits that every party holds to. docs/protocol.md states them. */
export const LIMITS = {
  requestBytes: 64 * KiB,
  answerBytes: 16 * MiB,
  /** Of `where`, and again of owner attributes. */
  conditions: 32,
  conditionLength: 512,
  dataIds: 100,
  fields: 200,
  defaultPageRows: 1000,
  pageRows: 10_000,
  /** A page ends early, with a cursor, once its rows pass this size. */
  pageBytes: 1 * MiB,
  /** Of one aggregate at one gateway. */
  groups: 10_000,
  groupKeys: 8,
  /** Links from the first holder to the last receiver. */
  delegationDepth: 3,
  /** In one write of a device. */
  readings: 1000,
  /** Sealed pages that accompany one token. */
  cacheFillBytes: 4 * MiB,
  /** A gateway's time for one page; the platform and the application each wait a little longer. */
  queryMs: 10_000,
  relayMs: 20_000,
  callMs: 30_000,
} as const;
