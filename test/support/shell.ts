import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import type { Duplex } from 'node:stream';
import { text } from 'node:stream/consumers';
import { sekisho } from './command.js';
import { folderWith } from './files.js';

/** Does some work in a folder, for commands in this process that are given relative paths. */
export async function inFolder<T>(folder: string, work: () => Promise<T>) {
  const before = process.cwd();
  process.chdir(folder);
  try {
    return await work();
  } finally {
    process.chdir(before);
  }
}

/**
 * Runs a bash script, which must succeed, and returns what it printed. The script's `sekisho` starts no process: it sends
 * its arguments here on descriptor 3, and gets back the exit code, with the output in a file.
 */
export async function runScript(folder: string, script: string) {
  const output = join(folderWith(), 'output');
  const relay = `sekisho() { local code; { printf '%s\\0' "$@"; echo; } >&3; read -r code <&3; cat "${output}"; return "$code"; }`;
  const bash = spawn('bash', ['-c', `${relay}\n${script}`], { cwd: folder, stdio: ['ignore', 'pipe', 'pipe', 'pipe'] });
  const ended = Promise.all([once(bash, 'close'), text(bash.stdout!), text(bash.stderr!)]);
  const calls = bash.stdio[3] as Duplex;
  let notes = '';
  for await (const line of createInterface(calls)) {
    const { code, stdout, stderr } = await inFolder(folder, () => sekisho(...line.split('\0').slice(0, -1)));
    notes += stderr;
    writeFileSync(output, stdout);
    calls.write(`${code}\n`);
  }
  const [[code], stdout, stderr] = await ended;
  assert.equal(code, 0, notes + stderr);
  return stdout;
}
