import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import typescript from 'typescript-eslint';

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
