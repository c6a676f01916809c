import { createRequire } from 'node:module';
import { Command, CommanderError } from 'commander';
import { SekishoError } from '../protocol/errors.js';
import { EXIT_CODES, exitCodeOf } from './exit-codes.js';
import { note } from './output/print.js';
import { streams, type Streams, withStreams } from './output/streams.js';

/** A command's code is loaded only when it is called, so that a query does not wait for the servers' libraries. */
const COMMANDS: Record<string, () => Promise<{ register(program: Command): void }>> = {
  demo: () => import('./commands/demo.js'),
  init: () => import('./commands/init.js'),
  up: () => import('./commands/up.js'),
  serve: () => import('./commands/serve.js'),
  token: () => import('./commands/token.js'),
  query: () => import('./commands/query.js'),
  stats: () => import('./commands/stats.js'),
  analyse: () => import('./commands/analyse.js'),
  delegate: () => import('./commands/delegate.js'),
  subscribe: () => import('./commands/subscribe.js'),
  device: () => import('./commands/device.js'),
  group: () => import('./commands/group.js'),
  counter: () => import('./commands/counter.js'),
  card: () => import('./commands/card.js'),
  credential: () => import('./commands/credential.js'),
  wallet: () => import('./commands/wallet.js'),
  login: () => import('./commands/login.js'),
  logout: () => import('./commands/logout.js'),
  'api-token': () => import('./commands/api-token.js'),
  'api-key': () => import('./commands/api-key.js'),
  source: () => import('./commands/source.js'),
  policy: () => import('./commands/policy.js'),
  xacml: () => import('./commands/xacml.js'),
  consent: () => import('./commands/consent.js'),
  owner: () => import('./commands/owner.js'),
  grant: () => import('./commands/grant.js'),
  audit: () => import('./commands/audit.js'),
  usage: () => import('./commands/usage.js'),
  home: () => import('./commands/home.js'),
  trust: () => import('./commands/trust.js'),
  cert: () => import('./commands/cert.js'),
  ca: () => import('./commands/ca.js'),
  platform: () => import('./commands/platform.js'),
  storage: () => import('./commands/storage.js'),
  database: () => import('./commands/database.js'),
  backup: () => import('./commands/backup.js'),
  restore: () => import('./commands/restore.js'),
};

async function dispatch(args: string[]): Promise<void> {
  const { version } = createRequire(import.meta.url)('../../package.json') as { version: string };
  const program = new Command('sekisho')
    .description('A cross-border security gateway for multi-cloud data federation.')
    .version(version)
    .enablePositionalOptions()
    .addHelpText(
      'after',
      '\nExit codes: 0 done; 1 a check failed; 2 a wrong call or a bad file; 3 refused; 4 partial or unreachable.',
    )
    .configureOutput({
      writeOut: (text) => streams().stdout.write(text),
      writeErr: (text) => streams().stderr.write(text),
    })
    .exitOverride();
  const names = Object.keys(COMMANDS);
  const called = names.filter((name) => name === args[0]);
  for (const name of called.length > 0 ? called : names) (await COMMANDS[name]!()).register(program);
  await program.parseAsync(args, { from: 'user' });
}

let lastRun = Promise.resolve(0);

/**
 * Runs one command, such as ['query', 'steps'], and returns its exit code. Calls that overlap take turns, because a process
 * has only one `process.exitCode`, in which a command reports a failure that it does not throw.
 */
export function runCommand(args: string[], output: Streams): Promise<number> {
  return (lastRun = lastRun.then(() => withStreams(output, () => exitCodeOfRun(args))));
}

async function exitCodeOfRun(args: string[]): Promise<number> {
  const before = process.exitCode;
  process.exitCode = 0;
  try {
    await dispatch(args);
    return Number(process.exitCode);
  } catch (error) {
    if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : EXIT_CODES.invalid;
    note(error instanceof SekishoError ? error.message : String(error instanceof Error ? error.stack : error));
    return exitCodeOf(error);
  } finally {
    process.exitCode = before;
  }
}
