/** What is mutated, and the tests that must notice. Those are the quick ones that run in this process. */
const PARTS = {
  tables: {
    mutate: ['policies/evaluate.ts', 'policies/tables/{table-set,expiry-cell}.ts'],
    spec: ['policies/policy', 'policies/rules', 'policies/tables', 'policies/values', 'gateway/xacml'],
  },
  tokens: {
    mutate: [
      'gateway/endpoints/token/{issue-token,choose-way}.ts',
      'gateway/secrets/nonces.ts',
      'protocol/messages/token-keys.ts',
    ],
    spec: [
      'protocol/suites',
      'gateway/nonces',
      'gateway/issue-token',
      'gateway/get-data',
      'gateway/enforcement',
      'gateway/delegation',
    ],
  },
  enforcement: {
    mutate: [
      'gateway/consent/holds.ts',
      'gateway/endpoints/{callers/signed-request,callers/check-fresh,data/get-data}.ts',
      'gateway/enforcement/release.ts',
      'gateway/enforcement/steps/{access,authenticate,decide,filter,mask}.ts',
      'gateway/enforcement/record/{disclosure,journal,recheck}.ts',
    ],
    spec: ['gateway/enforcement', 'gateway/decisions', 'gateway/get-data', 'gateway/issue-token'],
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
