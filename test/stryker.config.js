/** What is mutated, and the tests that must notice. Those are the quick ones that run in this process. */
const PARTS = {
  tables: {
    mutate: ['policies/policy.ts', 'policies/cells/expiry.ts'],
    spec: ['policies/policy', 'policies/rules', 'policies/tables', 'policies/values'],
  },
  tokens: {
    mutate: ['gateway/doors/issue-token.ts', 'gateway/stores/nonces.ts', 'protocol/messages/token-keys.ts'],
    spec: [
      'protocol/suites',
      'gateway/nonces',
      'gateway/issue-token',
      'gateway/get-data',
      'gateway/way-out',
      'gateway/delegation',
    ],
  },
  'way-out': {
    mutate: [
      'gateway/entitlement.ts',
      'gateway/doors/{authenticate,check-fresh,get-data}.ts',
      'gateway/way-out/{release,check-grant,check-tables,drop-rows,change-fields,still-holds,record-disclosure,journal}.ts',
    ],
    spec: ['gateway/way-out', 'gateway/get-data', 'gateway/issue-token'],
  },
};
const { mutate, spec } = PARTS[process.env.PART];

export default {
  mutate,
  testRunner: 'mocha',
  testRunnerNodeArgs: ['--import', 'tsx/esm'],
  mochaOptions: {
    spec: spec.map((name) => `test/${name}.test.ts`),
    'no-config': true,
    require: ['test/support/hooks.ts'],
    grep: '^(?!.*PostgreSQL)',
  },
  // Most texts are the wording of refusals.
  mutator: { excludedMutations: ['StringLiteral'] },
  disableTypeChecks: false,
  timeoutMS: 20_000,
  concurrency: 2,
  reporters: ['clear-text', 'progress-append-only', 'json'],
  clearTextReporter: { reportTests: false, logTests: false },
  jsonReporter: { fileName: `.stryker-tmp/${process.env.PART}.json` },
  cleanTempDir: false,
};
