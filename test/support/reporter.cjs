/* eslint-disable @typescript-eslint/no-require-imports -- Mocha loads reporters with require. */
const { reporters } = require('mocha');

/** Mocha's own report, then what was skipped and why, then one line of totals. */
module.exports = class extends reporters.Spec {
  constructor(runner, options) {
    super(runner, options);
    const skipped = new Map();
    runner.on('pending', (test) => {
      let need;
      for (let owner = test; owner && !need; owner = owner.parent) need = owner.lacks;
      skipped.set(need ?? 'no stated reason', (skipped.get(need ?? 'no stated reason') ?? 0) + 1);
    });
    runner.once('end', () => {
      const { passes, failures, pending } = runner.stats;
      for (const [need, count] of skipped) console.log(`Skipped ${count} for lack of: ${need}`);
      console.log(`${passes} passed, ${failures} failed${pending > 0 ? `, ${pending} skipped` : ''}`);
    });
  }
};
