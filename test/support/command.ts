import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { PassThrough } from 'node:stream';
import { buffer as readAll } from 'node:stream/consumers';
import { ROOT } from './needs.js';

const MAIN = join(ROOT, 'dist/cli/main.js');
const UNTIL_SIGNAL = ['serve', 'up', 'demo', 'subscribe'];
const running = new Set<ReturnType<typeof launch>>();

/** Starts the built command in a process of its own. */
export function launch(args: string[], env = {}) {
  const child = spawn(process.execPath, [MAIN, ...args], {
    env: { ...process.env, ...env },
    stdio: ['ignore', 'pipe', 'pipe'],
  });
  const output = { stdout: '', stderr: '' };
  child.stdout.setEncoding('utf8').on('data', (text) => (output.stdout += text));
  child.stderr.setEncoding('utf8').on('data', (text) => (output.stderr += text));
  const ended = new Promise<number | null>((resolve) => child.on('close', resolve));
  const stop = (signal: NodeJS.Signals = 'SIGTERM') => {
    child.kill(signal);
    return ended;
  };
  return { child, output, ended, stop };
}

/** Runs the built command to its end, in a process of its own. A last argument that is an object adds to its environment. */
export async function spawned(...args) {
  const env = typeof args.at(-1) === 'object' ? args.pop() : {};
  const { output, ended } = launch(args, env);
  return { code: await ended, ...output };
}

/**
 * Runs the built command to its end. It runs in this process, which saves a second of loading, unless it listens for signals or is
 * given an environment. Commands in this process take turns: to race two, use `spawned`.
 */
export async function sekisho(...args): Promise<Awaited<ReturnType<typeof spawned>>> {
  const env = typeof args.at(-1) === 'object' ? args.pop() : {};
  if (UNTIL_SIGNAL.includes(args[0]) || Object.keys(env).length > 0) return spawned(...args, env);
  const { runCommand } = await import('../../dist/cli/run.js');
  const [stdout, stderr] = [new PassThrough(), new PassThrough()];
  const written = Promise.all([readAll(stdout), readAll(stderr)]);
  const code = await runCommand(args.map(String), { stdout, stderr });
  stdout.end();
  stderr.end();
  const [out, err] = await written;
  return { code, stdout: out.toString(), stderr: err.toString() };
}

/** The same, where it must succeed. */
export async function ok(...args) {
  const result = await sekisho(...args);
  assert.equal(result.code, 0, `sekisho ${args.join(' ')}\n${result.stderr}`);
  return result;
}

export async function json(...args) {
  return JSON.parse((await ok(...args, '--format', 'json')).stdout);
}

/** Starts `serve` or `up`, and waits for its "ready". */
export async function started(...args) {
  const env = typeof args.at(-1) === 'object' ? args.pop() : {};
  const process = launch(args, env);
  running.add(process);
  process.ended.then(() => running.delete(process));
  await new Promise<void>((resolve, reject) => {
    process.child.stdout.on('data', () => /^ready$/m.test(process.output.stdout) && resolve());
    process.ended.then((code) => reject(new Error(`sekisho ${args[0]} ended with ${code}:\n${process.output.stderr}`)));
  });
  return process;
}

export async function stopProcesses() {
  await Promise.all([...running].map((process) => process.stop()));
  running.clear();
}

/** The processes that one has started. It needs Linux. */
export function childrenOf(pid: number) {
  return readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8').split(' ').filter(Boolean).map(Number);
}
