// Runs a part of the tests, several files at a time: node test/run.js quick|rest|all [Mocha's options]
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, existsSync, mkdtempSync, readdirSync, rmSync, statfsSync } from 'node:fs';
import { availableParallelism, tmpdir } from 'node:os';
import { join } from 'node:path';
import { TEST_ALL_MARK } from './support/parts.js';

const ROOT = join(import.meta.dirname, '..');
const PARTS = { quick: ['--fgrep', TEST_ALL_MARK, '--invert'], rest: ['--fgrep', TEST_ALL_MARK], all: [] };

/** These start first, so that the run does not end with one core waiting for another. */
const LONGEST = [
  'endpoints/together',
  'cli/replicas',
  'console/pages',
  'console/account',
  'docs/commands',
  'cli/promises',
  'gateway/groups',
  'gateway/sql/differential',
  'cli/years',
  'cli/shared-federation',
  'gateway/model',
  'gateway/audit-archive',
  'gateway/large-entries',
  'gateway/proofs',
  'gateway/taking-back',
  'gateway/rules',
  'gateway/delegation',
].map((name) => join('test', `${name}.test.ts`));

/** Syncing to a disk is much of a test's time, so the tests' folders go to memory where there is room. */
function scratchFolder() {
  const memory = existsSync('/dev/shm') && statfsSync('/dev/shm');
  const folder = mkdtempSync(
    join(memory && memory.bavail * memory.bsize > 2 ** 32 ? '/dev/shm' : tmpdir(), 'sekisho-'),
  );
  // PostgreSQL may run as another user.
  chmodSync(folder, 0o711);
  return folder;
}

const [part, ...options] = process.argv.slice(2);
if (!Object.hasOwn(PARTS, part)) throw new Error(`Name a part: ${Object.keys(PARTS).join(', ')}.`);

const others = readdirSync(join(ROOT, 'test'), { recursive: true })
  .map((name) => join('test', name))
  .filter((file) => file.endsWith('.test.ts') && !LONGEST.includes(file))
  .sort();
// A test spends part of its time waiting, so there is one worker more than there are cores.
const jobs = Math.min(availableParallelism() + 1, 12);
const scratch = scratchFolder();
const mocha = spawn(
  process.execPath,
  [
    'node_modules/mocha/bin/mocha.js',
    '--parallel',
    `--jobs=${jobs}`,
    ...PARTS[part],
    ...LONGEST,
    ...others,
    ...options,
  ],
  { cwd: ROOT, stdio: 'inherit', env: { ...process.env, TMPDIR: scratch } },
);
// Mocha stops its workers on SIGINT. This process stays, to remove their folders.
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => mocha.kill('SIGINT'));
const [code] = await once(mocha, 'exit');
rmSync(scratch, { recursive: true, force: true, maxRetries: 5 });
process.exitCode = code === 0 ? 0 : 1;
