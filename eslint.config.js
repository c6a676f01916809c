import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import typescript from 'typescript-eslint';
import { structure } from './lint/plugin.js';

const base = ['protocol', 'keys', 'home', 'pairings'];
const shared = [...base, 'formats', 'policies', 'runtime'];

/** Which source folders each folder may import. docs/architecture.md gives the reasons. */
const layers = {
  protocol: [],
  keys: ['protocol'],
  home: ['protocol', 'keys'],
  pairings: ['protocol'],
  formats: ['protocol'],
  policies: ['protocol', 'formats'],
  runtime: base,
  'privacy-ca': shared,
  gateway: shared,
  'global-platform': [...base, 'runtime', 'client'],
  client: base,
  console: ['protocol'],
  cli: [...shared, 'privacy-ca', 'gateway', 'global-platform', 'client'],
};
const folders = Object.keys(layers);

const layering = Object.entries(layers).map(([folder, allowed]) => {
  const barred = [...folders, 'test', 'bench'].filter((other) => other !== folder && !allowed.includes(other));
  const regex = `^(\\.\\.\\x2f)+(${barred.join('|')})\\x2f`;
  const message = `${folder}/ may import only: ${allowed.join(', ') || 'no other folder'}.`;
  return {
    files: [`${folder}/**/*.{ts,tsx}`],
    rules: {
      'no-restricted-imports': ['error', { patterns: [{ regex, message }] }],
      'no-restricted-syntax': ['error', { selector: `ImportExpression[source.value=/${regex}/]`, message }],
    },
  };
});

/** The highest first. */
const gatewayLayers = [
  ['app'],
  ['endpoints'],
  ['features'],
  ['enforcement'],
  ['audit', 'consent', 'grants', 'permits', 'policy', 'sources'],
  ['secrets'],
  ['database'],
];

/** The gateway's tables, by the folder or file that alone may name them in SQL. */
const tableOwners = {
  'gateway/database/': ['epochs', 'facts', 'former_ids'],
  'gateway/secrets/': ['keys', 'nonces'],
  'gateway/audit/': [
    'audit',
    'archives',
    'archived_hashes',
    'archived_pages',
    'tallies',
    'countersignatures',
    'owner_numbers',
    'owner_sets',
    'recipients',
    'owner_index',
  ],
  'gateway/consent/': ['consent', 'consent_events', 'consent_records', 'consent_types', 'erased', 'old_erasures'],
  'gateway/grants/': ['grants', 'grant_data', 'delegations', 'api_keys', 'quotas', 'emergencies'],
  'gateway/policy/': ['national_policies', 'policy_versions'],
  'gateway/sources/': ['loads', 'load_versions', 'hidden_rows'],
  'gateway/features/cache-hits/': ['seen_hits'],
  'gateway/features/devices/': ['devices', 'readings'],
  'gateway/features/groups/': ['group_places', 'group_messages'],
  'gateway/features/personal/': ['profiles', 'owner_keys'],
  'gateway/features/subscriptions/': ['subscriptions', 'last_sent'],
};

export default defineConfig(
  { ignores: ['dist'] },
  js.configs.recommended,
  typescript.configs.recommended,
  {
    files: folders.map((folder) => `${folder}/**/*.{ts,tsx}`),
    extends: [typescript.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/switch-exhaustiveness-check': 'error',
      eqeqeq: 'error',
    },
  },
  layering,
  {
    files: folders.map((folder) => `${folder}/**/*.{ts,tsx}`),
    plugins: { structure },
    settings: { root: import.meta.dirname },
    rules: {
      'structure/no-folder-cycles': ['error', { folders }],
      'structure/layers': ['error', { folder: 'gateway', layers: gatewayLayers, closed: ['enforcement'] }],
      'structure/one-evaluator': 'error',
    },
  },
  { files: ['policies/evaluate.ts'], rules: { 'structure/one-evaluator': 'off' } },
  {
    // The other parties have databases of their own, in which some tables have the same names.
    files: ['gateway/**/*.ts', 'cli/**/*.ts'],
    ignores: [
      'gateway/database/migrations.ts',
      'gateway/database/canonical-owners.ts',
      'gateway/database/load-versions.ts',
    ],
    rules: { 'structure/table-owners': ['error', tableOwners] },
  },
  {
    files: ['console/**/*.{ts,tsx}'],
    rules: {
      '@typescript-eslint/no-restricted-imports': [
        'error',
        {
          patterns: [
            {
              group: ['**/protocol/**'],
              allowTypeImports: true,
              message: 'console/ may import only types of protocol/.',
            },
          ],
        },
      ],
    },
  },
  { files: ['**/*.cjs'], languageOptions: { sourceType: 'commonjs' } },
  { files: ['test/**', 'bench/**'], rules: { '@typescript-eslint/no-explicit-any': 'off' } },
  { files: ['**/*.js', '**/*.cjs'], languageOptions: { globals: { console: 'readonly', process: 'readonly' } } },
);
