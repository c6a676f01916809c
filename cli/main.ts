#!/usr/bin/env node
import { setFlagsFromString } from 'node:v8';
import { codeOf } from '../protocol/errors.js';
import { EXIT_CODES } from './exit-codes.js';
import { note } from './output/print.js';
import { runCommand } from './run.js';

// On a large machine V8 lets garbage grow to three times what is live, which a long list or query would show as its memory.
// A server has little that is live, and at the same share would collect too often.
setFlagsFromString(`--heap-growing-percent=${process.argv[2] === 'serve' ? 100 : 30}`);

// The reader has seen enough, as with "| head".
process.stdout.on('error', (error: Error) => {
  if (codeOf(error) !== 'EPIPE') note(`Cannot write the output: ${error.message}`);
  process.exit(codeOf(error) === 'EPIPE' ? 0 : EXIT_CODES.failed);
});

process.exitCode = await runCommand(process.argv.slice(2), process);
