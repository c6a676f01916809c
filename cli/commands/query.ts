import type { Command } from 'commander';
import { Client } from '../../client/client.js';
import type { QueryOptions, QueryResult, Row } from '../../client/results.js';
import { SekishoError } from '../../protocol/errors.js';
import { commaList, formatOption, rowOptions, wholeNumber } from '../options.js';
import { caveatsOf } from '../output/caveats.js';
import { count, note, stream } from '../output/print.js';
import { type Progress, withProgress } from '../output/progress.js';
import { ROW_FORMATS, type RowFormat, rowWriter } from '../output/rows.js';
import { streams } from '../output/streams.js';

const BATCH = 1000;

interface Options extends Omit<QueryOptions, 'emergency'> {
  home: string;
  format: RowFormat;
  emergency?: string;
  reason?: string;
}

export function register(program: Command): void {
  rowOptions(program.command('query'))
    .description('read a data ID from every gateway that has it')
    .argument('<data-id>')
    .option('--fields <a,b>', 'only these fields', commaList)
    .option('--order <field>', 'sort by this field; empty cells come last')
    .option('--descending', 'sort from the highest down')
    .option('--limit <n>', 'at most this many rows', wholeNumber)
    .option('--no-cache', "keep the query out of the platform's cache")
    .option(
      '--emergency <owner>',
      "one owner's rows without that owner's consent, where a rule allows it; needs --reason",
    )
    .option('--reason <text>', 'why; the owner and the regulator will read it')
    .addOption(formatOption(...ROW_FORMATS))
    .action(async (dataId: string, { home, format, emergency: owner, reason, ...options }: Options) => {
      if ((owner === undefined) !== (reason === undefined))
        throw new SekishoError('input-invalid', '--emergency and --reason go together.');
      const client = new Client({ home });
      const result = client.query(
        dataId,
        owner === undefined ? options : { ...options, emergency: { owner, reason: reason! } },
      );
      const total = await withProgress((progress) => print(result, format, progress)).finally(() => {
        client.close();
        for (const text of caveatsOf(result.sources)) note(text);
      });
      if (format !== 'table') return;
      const origins = result.sources.map(({ gateway, cached }) => (cached ? `${gateway} (cached)` : gateway));
      note(`${count(total, 'row')}${origins.length > 0 ? ` from ${origins.join(', ')}` : ''}`);
    });
}

/** Where gateways refuse or are down, the output is still whole in form, and the error follows it. */
async function print(result: QueryResult, format: RowFormat, progress: Progress): Promise<number> {
  const writer = await rowWriter(format, result);
  let batch: Row[] = [];
  let total = 0;
  const flush = async (): Promise<void> => {
    if (streams().stdout.isTTY) progress.clear();
    await stream(writer.rows(batch, total === 0));
    total += batch.length;
    batch = [];
  };
  let shortfall: SekishoError | undefined;
  try {
    for await (const row of result) {
      if (batch.push(row) < BATCH) continue;
      await flush();
      progress.update(`${count(total, 'row')} so far`);
    }
  } catch (error) {
    if (!(error instanceof SekishoError) || error.kind === 'invalid' || error.kind === 'failed') throw error;
    shortfall = error;
  }
  await flush();
  await stream(writer.end());
  if (shortfall) throw shortfall;
  return total;
}
