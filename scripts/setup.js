// Makes a clone ready to run: installs the dependencies unless they are there, and builds. It needs nothing but Node.js.
import { spawnSync } from 'node:child_process';

function npm(args, stdio = 'inherit') {
  // JOBS lets node-gyp compile on every core.
  return spawnSync(`npm ${args}`, { shell: true, stdio, env: { JOBS: 'max', ...process.env } }).status === 0;
}

function step(announcement, args) {
  console.error(announcement);
  if (!npm(args)) {
    console.error(`"npm ${args}" failed.`);
    process.exit(1);
  }
}

if (!npm('ls --include=dev', 'ignore')) {
  step(
    'Installing the dependencies. Unless a prebuilt SQLite can be downloaded, it is compiled, which takes about two minutes.',
    'ci --include=dev --loglevel=error',
  );
}
step('Building.', 'run --silent build');
