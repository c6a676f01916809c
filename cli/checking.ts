import { Option } from 'commander';
import { readAnchorFile } from '../home/anchor-file.js';
import { type Anchor, readAnchors } from '../protocol/certificates/trust.js';
import { messageOf } from '../protocol/errors.js';
import { InputError } from '../protocol/input/issues.js';
import type { Break } from '../protocol/messages/checkpoint.js';
import { EXIT_CODES } from './exit-codes.js';
import { note } from './output/print.js';

/** The option of every command that checks something offline. */
export function trustOption(): Option {
  return new Option(
    '--trust <ca.pem>',
    "the ca.pem of the gateway's CA, from a source that you trust",
  ).makeOptionMandatory();
}

export function anchorsIn(file: string): Anchor[] {
  const pems = readAnchorFile(file);
  try {
    return readAnchors(pems);
  } catch (error) {
    throw new InputError([{ file, message: messageOf(error) }]);
  }
}

/** Says what is wrong with the thing checked, and makes the command exit 1. */
export function failCheck(place: string, error: unknown): void {
  note(`${place}: ${messageOf(error)}`);
  process.exitCode = EXIT_CODES.failed;
}

export function describeBreak({ size, at, reason }: Break): string {
  return `The gateway was restored from a backup, and an earlier log of ${size} entries (${at}) is lost, with the disclosures at its end. The reason given: ${reason}`;
}
