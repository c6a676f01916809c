import { isBbsProof } from '../pairings/bbs.js';
import { encapsulate, memberKeyOf, publicKeyOf } from '../pairings/fame.js';
import { messageOf } from '../protocol/errors.js';

// A process of its own, which does its parent's pairings one after another.

const JOBS = { publicKeyOf, memberKeyOf, encapsulate, isBbsProof };

export type Jobs = typeof JOBS;

process.on('message', ({ id, name, given }: { id: number; name: keyof Jobs; given: unknown[] }) => {
  Promise.resolve()
    .then(() => (JOBS[name] as (...all: unknown[]) => unknown)(...given))
    .then(
      (result) => process.send!({ id, result }),
      (error: unknown) => process.send!({ id, failure: messageOf(error) }),
    );
});
process.send!({});
