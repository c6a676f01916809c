import { join } from 'node:path';
import { Client, type QueryOptions, type Row, SekishoError } from '../client/index.js';
import { readIdentity } from '../home/identity.js';
import { formatTime } from '../protocol/time.js';
import { describeData, tokenRows } from './output/describe.js';
import { count, say } from './output/print.js';
import { table } from './output/table.js';

/** Acts as the example's application, and prints what really comes back. */
export async function tour(state: string): Promise<void> {
  const home = join(state, 'apps', 'kenko-lab');
  const client = new Client({ home });
  const step = (title: string, text: string): void => say(`\n${title}\n${text.replace(/^/gm, '   ')}`);
  const read = async (dataId: string, options?: QueryOptions): Promise<{ rows: Row[]; origin: string }> => {
    const result = client.query(dataId, options);
    const rows: Row[] = [];
    for await (const row of result) rows.push(row);
    const origins = result.sources.map(({ gateway, cached }) =>
      cached ? `the platform's cache, as sealed by ${gateway}` : gateway,
    );
    return { rows, origin: origins.join(' and ') };
  };

  try {
    const { label, type, notAfter, profile } = readIdentity(home).certificate;
    step(
      "1. Certificate, from Japan's privacy CA",
      `${label}, type ${type}, until ${formatTime(notAfter)}\nmay ask for ${describeData(profile.data)}`,
    );

    const tokens = await client.requestTokens();
    step("2. Tokens, as each gateway's tables allow", table(tokenRows(tokens)));

    const query = { where: ['steps>=8000'], owners: ['age>=30'], order: 'date' };
    const first = await read('activity', query);
    const fields = ['owner', 'date', 'steps', '_gateway', '_country'];
    const sample = table([fields, ...first.rows.slice(0, 3).map((row) => fields.map((name) => row[name] ?? null))]);
    const owners = new Set(first.rows.map((row) => row['owner'])).size;
    step(
      `3. Rows: activity where ${query.where[0]}, of owners with ${query.owners[0]} who said Yes`,
      `${sample}\n${count(first.rows.length, 'row')} of ${count(owners, 'owner')}, from ${first.origin}`,
    );

    const again = await read('activity', query);
    step('4. The same query again', `${count(again.rows.length, 'row')}, from ${again.origin}`);

    const outcome = await read('weight').then(
      ({ rows }) => `${count(rows.length, 'row')} came.`,
      (error: unknown) => {
        if (error instanceof SekishoError && error.kind === 'refused') return error.message;
        throw error;
      },
    );
    step('5. Weight, which the UK does not let go to Japan', outcome);
  } finally {
    client.close();
  }
}
