import assert from 'node:assert/strict';
import { join } from 'node:path';
import { ESLint } from 'eslint';
import typescript from 'typescript-eslint';
import { structure } from '../lint/plugin.js';
import { folderWith } from './support/files.js';
import { ROOT } from './support/needs.js';

const TSCONFIG = JSON.stringify({ compilerOptions: { lib: ['es5'], types: [], strict: true } });

/** Lints a small project with one rule, and gives each report as "file:line message". */
async function lint(rule: string, options: object | undefined, files: Record<string, string>) {
  const root = folderWith({ ...files, 'tsconfig.json': TSCONFIG });
  const eslint = new ESLint({
    cwd: root,
    overrideConfigFile: true,
    overrideConfig: {
      files: ['**/*.{ts,tsx}'],
      languageOptions: {
        parser: typescript.parser,
        parserOptions: { project: rule === 'table-owners', tsconfigRootDir: root },
      },
      plugins: { structure: structure as ESLint.Plugin },
      settings: { root },
      rules: { [`structure/${rule}`]: options ? ['error', options] : 'error' },
    },
  });
  return (await eslint.lintFiles('.')).flatMap(({ filePath, messages }) =>
    messages.map(({ line, message }) => `${filePath.slice(root.length + 1)}:${line} ${message}`),
  );
}

const placesOf = (reports: string[]) => reports.map((report) => report.split(' ')[0]);

/** The options that the project's own configuration gives a rule in a file. */
async function configured(rule: string, file: string) {
  const { rules } = await new ESLint({ cwd: ROOT }).calculateConfigForFile(join(ROOT, file));
  return rules[`structure/${rule}`]?.[1];
}

const KINDS_OF_IMPORT: Record<string, (path: string) => string> = {
  'an import': (path) => `import { x } from '${path}';`,
  'a type import': (path) => `import type { X } from '${path}';`,
  'a re-export': (path) => `export * from '${path}';`,
  'a dynamic import': (path) => `const load = () => import('${path}');`,
  'an import inside a type': (path) => `type X = import('${path}').X;`,
};
const importing = KINDS_OF_IMPORT['an import'];

describe('the lint rule against cycles', () => {
  const cycles = (files: Record<string, string>) => lint('no-folder-cycles', { folders: ['src'] }, files);

  for (const [kind, write] of Object.entries(KINDS_OF_IMPORT))
    it(`reports two folders that reach each other by ${kind}, though no file is in a cycle`, async () => {
      const reports = await cycles({
        'src/a/one.ts': write('../b/two.js'),
        'src/b/deep/three.tsx': write('../../a/four.js'),
      });
      assert.deepEqual(placesOf(reports), ['src/a/one.ts:1', 'src/b/deep/three.tsx:1']);
    });

  it('spells out a cycle through files and a folder', async () => {
    const reports = await cycles({
      'src/a/one.ts': `\n${importing('../b.js')}`,
      'src/b.ts': importing('./c.js'),
      'src/c.ts': importing('./a/two.js'),
    });
    assert.deepEqual(placesOf(reports), ['src/a/one.ts:2', 'src/c.ts:1']);
    const cycle = 'src/a/ -> src/b -> src/c (imported by src/b.ts) -> src/a/ (imported by src/c.ts)';
    assert.ok(reports[0].includes(cycle), reports[0]);
  });

  it('allows a cycle of files in one folder, and tells a file from a folder of the same name', async () => {
    const reports = await cycles({
      'src/a.ts': importing('./b.js') + importing('./c/one.js'),
      'src/b.ts': importing('./a.js'),
      'src/c.ts': importing('./a.js'),
      'src/c/one.ts': `// ${importing('../a.js')}`,
    });
    assert.deepEqual(reports, []);
  });

  it('is on for every source folder', async () => {
    for (const file of ['gateway/app/x.ts', 'console/x.tsx', 'protocol/x.ts'])
      assert.ok((await configured('no-folder-cycles', file)).folders.includes(file.split('/')[0]), file);
  });
});

describe("the lint rule for the gateway's layers", () => {
  const layers = async (files: Record<string, string>) => lint('layers', await configured('layers', 'cli/x.ts'), files);
  const ORDER = ['app', 'endpoints', 'features', 'enforcement', 'consent', 'secrets', 'database'];

  for (const [kind, write] of Object.entries(KINDS_OF_IMPORT))
    it(`reports ${kind} from a layer above`, async () => {
      const [report] = await layers({ 'gateway/audit/log.ts': write('../features/devices/x.js') });
      assert.match(report, /^gateway\/audit\/log.ts:1 audit\/ may not import features\//);
    });

  it('reports each step up, and allows each step down or within a layer', async () => {
    const files = { 'gateway/grants/x.ts': importing('../audit/log.js') };
    for (const [index, upper] of ORDER.slice(0, -1).entries()) {
      files[`gateway/${upper}/down.ts`] = importing(`../${ORDER[index + 1]}/index.js`);
      files[`gateway/${ORDER[index + 1]}/up.ts`] = importing(`../${upper}/index.js`);
    }
    const expected = ORDER.slice(1).map((name) => `gateway/${name}/up.ts:1`);
    assert.deepEqual(placesOf(await layers(files)).sort(), expected.sort());
  });

  it('reports a file directly in gateway/, or in a folder that is not listed', async () => {
    const reports = await layers({ 'gateway/app.ts': '', 'gateway/misc/x.ts': '', 'cli/x.ts': '' });
    assert.deepEqual(placesOf(reports), ['gateway/app.ts:1', 'gateway/misc/x.ts:1']);
    assert.match(reports[0], /in no layer of gateway\//);
  });

  it('lets only enforcement/index.ts be imported from outside enforcement/', async () => {
    const reports = await layers({
      'cli/x.ts': `${importing('../gateway/enforcement/index.js')}\n${importing('../gateway/enforcement/plan.js')}`,
      'gateway/endpoints/x.ts': importing('../enforcement/record/index.js'),
      'gateway/enforcement/record/x.ts': importing('../plan.js'),
    });
    assert.deepEqual(placesOf(reports), ['cli/x.ts:2', 'gateway/endpoints/x.ts:1']);
    assert.match(reports[0], /import only gateway\/enforcement\/index.ts/);
  });

  it('is off for tests and benchmarks', async () => {
    for (const file of ['test/x.ts', 'bench/x.ts']) assert.equal(await configured('layers', file), undefined);
  });
});

describe('the lint rule for the owners of tables', () => {
  const NAMING_GRANTS = [
    ...['selectFrom', 'insertInto', 'updateTable', 'deleteFrom'].map((method) => `db.${method}('grants');`),
    "query.innerJoin('grants as g', 'g.id', 'id');",
    "query.leftJoin('grants', 'a', 'b');",
    "db.selectFrom(['other', 'grants']);",
    "for (const table of ['other', 'grants'] as const) db.deleteFrom(table);",
    "insertRows(db, 'grants', rows);",
    "sql.table('grants');",
    "rowsOf(db, 'select id from grants');",
    'rowsOf(db, \'SELECT 1 FROM other o, "grants" WHERE 1\');',
    'rowsOf(db, `update grants set ${column} = 1`);',
    "rowsOf(db, 'insert into grants values (1)');",
    'sql`left join grants using (id)`;',
    'sql<boolean>`grants.id = ${id}`;',
  ];
  const HARMLESS = [
    "db.selectFrom('grants_elsewhere');",
    "throw new Error('It was removed from grants.');",
    "const scope = 'grants';",
    "sql`select grants from other where note = 'from grants'`;",
  ];

  it('reports each way of naming a table outside its owner, and nothing else', async () => {
    const owners = { ...(await configured('table-owners', 'gateway/app/x.ts')), 'gateway/app/own.ts': ['notes'] };
    const reports = await lint('table-owners', owners, {
      'gateway/app/own.ts': "db.selectFrom('notes');",
      'gateway/app/x.ts': [...NAMING_GRANTS, "db.selectFrom('notes');", ...HARMLESS].join('\n'),
      'gateway/grants/deep/x.ts': NAMING_GRANTS.join('\n'),
    });
    assert.deepEqual(
      reports.map((report) => report.replace(/\. Put .*/, '')),
      [
        ...NAMING_GRANTS.map((_, at) => `gateway/app/x.ts:${at + 1} The table "grants" belongs to gateway/grants/`),
        `gateway/app/x.ts:${NAMING_GRANTS.length + 1} The table "notes" belongs to gateway/app/own.ts`,
      ],
    );
  });

  it('is off for the migrations', async () => {
    assert.equal(await configured('table-owners', 'gateway/database/migrations.ts'), undefined);
  });
});

describe('the lint rule for one evaluator', () => {
  it('reports a decision that is asked of the tables, the rules or XACML alone', async () => {
    const lines = [
      'policy.tables.decide(q);',
      'rulebook.rule(q);',
      'inForce.policy.xacml.rule(q);',
      'evaluate(policy, q);',
      'policy.tables.rowsFor(q);',
    ];
    assert.deepEqual(placesOf(await lint('one-evaluator', undefined, { 'a.ts': lines.join('\n') })), [
      'a.ts:1',
      'a.ts:2',
      'a.ts:3',
    ]);
  });
});
