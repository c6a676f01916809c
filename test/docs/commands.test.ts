import assert from 'node:assert/strict';
import { mkdirSync, readdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { started, stopProcesses } from '../support/command.js';
import { allCommands } from '../support/commands.js';
import { blocksOf, linesOf, readPage } from '../support/docs.js';
import { folderWith, writeFiles } from '../support/files.js';
import { needs, ROOT } from '../support/needs.js';
import { runScript } from '../support/shell.js';

const EXAMPLES = readdirSync(join(ROOT, 'examples'), { recursive: true, encoding: 'utf8' })
  .filter((name) => name.endsWith('README.md'))
  .map((name) => `examples/${name}`);
const PAGES = [
  'README.md',
  'CONTRIBUTING.md',
  ...EXAMPLES,
  ...readdirSync(join(ROOT, 'docs'))
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
];

/** A folder that looks like a clone to what the docs do in one. */
function newClone() {
  const folder = folderWith();
  symlinkSync(join(ROOT, 'examples'), join(folder, 'examples'));
  mkdirSync(join(folder, 'node_modules'));
  symlinkSync(ROOT, join(folder, 'node_modules/sekisho-gateway'));
  return folder;
}

/** With this line, a script starts the real program for each command. */
const REAL_PROGRAM = `sekisho() { "${process.execPath}" "${ROOT}/dist/cli/main.js" "$@"; }`;

/** Runs lines in one shell, while the federation of an `up` among them serves. Each must succeed, or exit 3 where it says "refused". */
async function run(folder: string, lines: string[]) {
  const script = ['npx() { "$@"; }'];
  for (const line of lines.filter((one) => !/^(npm|curl|\s*#)/.test(one))) {
    const [, file, state] = /sekisho up (\S+) --state (\S+)/.exec(line) ?? [];
    if (file) await started('up', join(folder, file), '--state', join(folder, state));
    else
      script.push(
        line,
        `[ $? = ${/# refused/.test(line) ? 3 : 0} ] || { echo "Line ${(script.length + 1) / 2} failed" >&2; exit 1; }`,
      );
  }
  return runScript(folder, script.join('\n'));
}

describe("the docs' commands", function () {
  this.timeout(240_000);
  afterEach(stopProcesses);

  it('all exist, with the flags that they are given', async () => {
    const commands = await allCommands();
    const names = [...commands.keys()];
    let checked = 0;
    for (const page of PAGES) {
      const inText = [
        ...readPage(page)
          .replace(/^```.*?^```/gms, '')
          .matchAll(/`([^`]+)`/g),
      ].map(([, text]) => text.replace(/\s+/g, ' '));
      const written = [
        ...[...linesOf(page), ...inText].flatMap(
          (line) => /(?:^|[ (])sekisho ([a-z].*?)(?: #.*)?$/.exec(line)?.[1] ?? [],
        ),
        ...inText.filter((text) => names.some((name) => text.startsWith(`${name} `))),
      ];
      for (const line of written) {
        const name =
          names.find((one) => `${line} `.startsWith(`${one} `)) ??
          names.find((one) => one.startsWith(`${line.split(' -')[0]} `));
        assert.ok(name, `${page}: ${line}`);
        const flags = commands.get(name)!.options.map(({ long }) => long);
        assert.deepEqual(
          (line.match(/(?<= )--[a-z-]+/g) ?? []).filter((flag) => !flags.includes(flag)),
          [],
          `${page}: ${line}`,
        );
        checked++;
      }
    }
    assert.ok(checked > 150, `only ${checked}`);
  });

  it("run as written in the README, and in the pages that go on with the README's federation", async function () {
    needs(this, 'bash');
    const folder = newClone();
    assert.match(await run(folder, [REAL_PROGRAM, ...linesOf('README.md')]), /gen-\d+ .* london/);
    writeFiles(folder, {
      'program.mjs': blocksOf('README.md', 'js')[0],
      'answers.csv': 'Owner,activity\ngen-001,No\n',
    });
    assert.match(await run(folder, [`"${process.execPath}" program.mjs`]), /_gateway: 'tokyo'/);

    const homes = { london: 'gateways/london', 'kenko-lab': 'apps/kenko-lab', ca: 'cas/GB', 'ca.pem': 'cas/GB/ca.pem' };
    for (const [name, path] of Object.entries(homes)) symlinkSync(join(folder, 'demo', path), join(folder, name));
    for (const page of ['client', 'analysis', 'consent', 'console', 'operations', 'audit'])
      await run(folder, linesOf(`docs/${page}.md`));
  });

  for (const page of EXAMPLES.filter((one) => linesOf(one).length > 0)) {
    it(`run as written in ${page}`, async function () {
      needs(this, 'bash');
      assert.notEqual(await run(newClone(), linesOf(page)), '');
    });
  }
});
