import { createHash } from 'node:crypto';
import type { OnProgress } from '../../formats/sheet.js';
import { leafHash } from '../../protocol/merkle.js';
import { checkpoint } from '../../protocol/messages/checkpoint.js';
import { formatTime } from '../../protocol/time.js';
import type { HasConfig, HasDatabase, HasIdentity } from '../database/context.js';
import { readFact } from '../database/facts.js';
import { countersignaturesBetween } from './countersignatures.js';
import { readLog, rootAt } from './log.js';
import { ownerListOf } from './owners/sets.js';

export const EXPORT_FORMAT = 'sekisho-audit/1';

/**
 * The first `size` entries as JSON Lines. Each batch is followed by a checkpoint, and each countersignature stands after
 * the entry that it covers last, so that a fault can be placed.
 */
export async function* exportLog(
  gateway: HasDatabase & HasConfig & HasIdentity,
  size: number,
  onProgress?: OnProgress,
): AsyncGenerator<string> {
  const { db, config, identity, clock } = gateway;
  const { key, certificate } = identity();
  const lines = createHash('sha256');
  const counted = (texts: string[]): string => {
    const text = texts.map((line) => `${line}\n`).join('');
    lines.update(text);
    return text;
  };
  const checkpointAt = async (end: number, more = {}): Promise<string> =>
    JSON.stringify({
      checkpoint: checkpoint.sign(
        { size: end, root: await rootAt(db, end), at: formatTime(clock()), ...more },
        key,
        certificate,
      ),
    });

  yield counted([JSON.stringify({ format: EXPORT_FORMAT, gateway: config.name, country: config.country })]);
  let start = 0;
  for await (const batch of readLog(db, { start: 0, end: size })) {
    const end = (batch.at(-1)?.position ?? -1) + 1;
    const witnessed = await countersignaturesBetween(db, start, end);
    const after = new Map(witnessed.map((row) => [row.size - 1, JSON.stringify({ countersignature: row.signed })]));
    const texts: string[] = [];
    for (const { position, entry, owners } of batch) {
      const list = owners === null ? undefined : await ownerListOf(db, owners);
      const listed = list ? `,"owners":${JSON.stringify(list.slice(0, list.length))}` : '';
      texts.push(`{"entry":${entry},"hash":"${leafHash(entry).toString('hex')}"${listed}}`);
      if (after.has(position)) texts.push(after.get(position)!);
    }
    yield counted(end < size ? [...texts, await checkpointAt(end)] : texts);
    onProgress?.((start = end) / size);
  }
  // An export of a log that is on hold says so, and does not verify.
  const hold = await readFact(db, 'hold');
  if (hold?.state === 'behind') yield counted([JSON.stringify({ countersignature: hold.signed })]);
  yield `${await checkpointAt(size, { lines: lines.digest('hex') })}\n`;
}
