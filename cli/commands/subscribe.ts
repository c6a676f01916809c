import { existsSync } from 'node:fs';
import type { Command } from 'commander';
import { LRUCache } from 'lru-cache';
import { Client } from '../../client/client.js';
import type { SubscribeOptions } from '../../client/results.js';
import { writePrivateFile } from '../../home/files.js';
import { readSmallText } from '../../protocol/input/small-text.js';
import { formatTime } from '../../protocol/time.js';
import { commaList, isoTime, rowOptions, wholeNumber } from '../options.js';
import { describeUnreadable } from '../output/caveats.js';
import { note } from '../output/print.js';
import { streams } from '../output/streams.js';
import { stopRequested } from '../signals.js';

interface Options extends SubscribeOptions {
  home: string;
  cursorFile?: string;
  limit?: number;
}

export function register(program: Command): void {
  rowOptions(program.command('subscribe'))
    .description('print what is new of a data ID as it comes, as one JSON object a line, until Ctrl-C')
    .argument('<name>', "a data ID; with --group, a group's stream")
    .option('--fields <a,b>', 'only these fields', commaList)
    .option('--window <period>', 'statistics for each window of this length, such as 5min, in place of rows')
    .option('--field <field>', 'the field of numbers that a window sums up')
    .option('--by <a,b>', 'fields by which a window is grouped', commaList)
    .option('--group', 'read a stream that is encrypted for a group')
    .option('--since <time>', 'begin at this time, not now', (text) => formatTime(isoTime(text)))
    .option('--cursor-file <file>', 'go on from the place in this file, and keep it up to date')
    .option('--limit <n>', 'stop after the delivery that reaches this many rows', wholeNumber)
    .action(async (name: string, { home, cursorFile, limit = Infinity, ...options }: Options) => {
      const cursor = cursorFile !== undefined && existsSync(cursorFile) ? readSmallText(cursorFile).trim() : undefined;
      const stopping = new AbortController();
      void stopRequested().then(() => stopping.abort());
      const said = new LRUCache<string, true>({ max: 100, ttl: 60_000 });
      const onTrouble = ({ message }: Error): void => {
        if (said.has(message)) return;
        said.set(message, true);
        note(message);
      };
      const client = new Client({ home });
      let total = 0;
      try {
        for await (const delivery of client.subscribe(name, {
          ...options,
          cursor,
          signal: stopping.signal,
          onTrouble,
        })) {
          // The place moves only once the rows are out of this process.
          await new Promise((resolve) =>
            streams().stdout.write(
              delivery.rows.map((row) => `${JSON.stringify(row)}\n`).join(''),
              (error) => error ?? resolve(true),
            ),
          );
          if (delivery.unreadable)
            note(describeUnreadable(delivery.rows[0]?._gateway ?? 'A gateway', delivery.unreadable));
          if (cursorFile !== undefined) writePrivateFile(cursorFile, `${delivery.cursor}\n`);
          if ((total += delivery.rows.length) >= limit) break;
        }
      } finally {
        client.close();
      }
    });
}
