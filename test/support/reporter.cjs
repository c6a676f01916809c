/* eslint-disable @typescript-eslint/no-require-imports -- Mocha loads reporters with require. */
const { reporters } = require('mocha');

/** Mocha's own report, then what was skipped and why, then one line of totals. */
module.exports = class extends reporters.Spec {
  constructor(runner, options) {
    super(runner, options);
    const skipped = new Map();
    runner.on('pending', (test) => {
      const need = /\[lacks (.*?)\]/.exec(test.fullTitle())?.[1] ?? 'no stated reason';
      skipped.set(need, (skipped.get(need) ?? 0) + 1);
    });
    runner.once('end', () => {
      const { passes, failures, pending } = runner.stats;
      for (const [need, count] of skipped) console.log(`Skipped ${count} for lack of: ${need}`);
      console.log(`${passes} passed, ${failures} failed${pending > 0 ? `, ${pending} skipped` : ''}`);
    });
  }
};
