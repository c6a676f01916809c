import { createWriteStream } from 'node:fs';
import { rename, rm } from 'node:fs/promises';
import { extname } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { type Command, Option } from 'commander';
import { type Sheets, toWorkbook } from '../../formats/xlsx/write.js';
import { SekishoError } from '../../protocol/errors.js';
import { fileError } from '../../protocol/input/issues.js';
import type { Value } from '../../protocol/model.js';
import { randomId } from '../../protocol/suites.js';
import { toCsv } from './csv.js';
import { note, stream } from './print.js';
import { streams } from './streams.js';

/** Where a command's result goes, and in what form. */
export interface Destination {
  output?: string;
  format?: string;
}

type Pieces<T> = Iterable<T> | AsyncIterable<T>;

export function destinationOptions(command: Command, formats: string[]): Command {
  return command
    .addOption(
      new Option(
        '--format <format>',
        `how to write the result (default: by the output's ending, else ${formats[0]})`,
      ).choices(formats),
    )
    .option('--output <file>', 'write to this file instead of standard output');
}

export function formatOf({ output, format }: Destination, formats: string[]): string {
  const chosen = format ?? formats.find((name) => extname(output ?? '').toLowerCase() === `.${name}`) ?? formats[0]!;
  if (
    format === undefined &&
    /\.(?:xlsx?|ods|tsv|csv|json)$/i.test(output ?? '') &&
    extname(output!).toLowerCase() !== `.${chosen}`
  )
    throw new SekishoError(
      'input-invalid',
      `${output} would not hold what its ending says. Choose from: ${formats.join(', ')}.`,
    );
  if (chosen === 'xlsx' && output === undefined && streams().stdout.isTTY)
    throw new SekishoError('input-invalid', 'A workbook needs --output.');
  return chosen;
}

/** A file appears whole or not at all, and only its owner can read it. */
export async function writeText({ output }: Destination, pieces: Pieces<string | Buffer>): Promise<void> {
  if (output === undefined) {
    for await (const piece of pieces) await stream(piece);
    return;
  }
  const draft = `${output}.${randomId()}.tmp`;
  try {
    await pipeline(pieces, createWriteStream(draft, { mode: 0o600, flags: 'wx' }));
    await rename(draft, output);
  } catch (cause) {
    await rm(draft, { force: true }).catch(() => undefined);
    throw cause instanceof SekishoError ? cause : fileError(output, cause);
  }
  note(`Wrote ${output}.`);
}

export function writeGrid(destination: Destination, batches: Pieces<Value[][]>): Promise<void> {
  const pieces = async function* (): AsyncGenerator<string> {
    // Without the mark, Excel reads a file in the local code page.
    if (destination.output !== undefined) yield '\uFEFF';
    for await (const rows of batches) yield toCsv(rows);
  };
  return writeText(destination, pieces());
}

export async function writeWorkbook(destination: Destination, sheets: Sheets): Promise<void> {
  await writeText(destination, [await toWorkbook(sheets)]);
}
