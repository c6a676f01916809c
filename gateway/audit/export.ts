import { createHash } from 'node:crypto';
import { basename, dirname } from 'node:path';
import { setImmediate as yieldToEventLoop } from 'node:timers/promises';
import { LRUCache } from 'lru-cache';
import type { OnProgress } from '../../formats/sheet.js';
import { SekishoError } from '../../protocol/errors.js';
import { consistencyPath, leafHash, type Span, subtreesOf } from '../../protocol/merkle.js';
import { checkpoint } from '../../protocol/messages/checkpoint.js';
import { formatTime } from '../../protocol/time.js';
import type { HasConfig, HasDatabase, HasIdentity } from '../database/context.js';
import { readFact } from '../database/facts.js';
import type { GatewayDatabase } from '../database/schema.js';
import { lastArchive } from './archives.js';
import { countersignaturesBetween, lastCountersignature } from './countersignatures.js';
import { LINE_BYTES, PART_FORMAT, WHOLE_FORMAT } from './export-format.js';
import { archivedUntil, proofOf, readLog, rootAt, type StoredEntry } from './log.js';
import { ownersInPieces } from './owner-pieces.js';
import { namesSets } from './owners/sets.js';

const CHECKPOINT_EVERY = 2000;
/** Other work goes on after about this much text. */
const CHUNK_BYTES = 2 ** 17;

export type ExportContext = HasDatabase & HasConfig & HasIdentity;

export interface ExportOptions {
  /** Whether it may end before the log does. It then carries the proof that leads on to the CA's last countersignature. */
  isPart?: boolean;
  /** The CA's last word when the export began. At a busy gateway, a later one replaces it in the database meanwhile. */
  witnessed?: { size: number; signed: string };
  /** Where an archive file is put. */
  folder?: string;
  onProgress?: OnProgress;
}

/** These entries as JSON Lines. Checkpoints and countersignatures stand after the entry that they cover last, so that a fault can be placed. */
export async function* exportLog(
  gateway: ExportContext,
  span: Span,
  options: ExportOptions = {},
): AsyncGenerator<string> {
  const digest = createHash('sha256');
  let chunk = '';
  for await (const line of linesOf(gateway, span, options)) {
    chunk += `${line}\n`;
    if (chunk.length < CHUNK_BYTES) continue;
    digest.update(chunk);
    yield chunk;
    chunk = '';
    await yieldToEventLoop();
  }
  yield `${chunk}${await checkpointAt(gateway, span.end, digest.update(chunk).digest('hex'))}\n`;
}

async function* linesOf(gateway: ExportContext, span: Span, options: ExportOptions): AsyncGenerator<string> {
  const { db } = gateway;
  const { start, end } = span;
  yield JSON.stringify(await headerOf(gateway, start, options));
  const entries = new EntryWriter(db);
  let done = start;
  for await (const batch of readLog(db, span)) {
    if ((await archivedUntil(db)) > done)
      throw new SekishoError('source-unavailable', 'Entries were archived while they were being exported. Try again.');
    const reached = (batch.at(-1)?.position ?? done - 1) + 1;
    const witnessed = await countersignaturesBetween(db, done, reached);
    const after = new Map(
      [...(options.witnessed ? [options.witnessed] : []), ...witnessed].map(({ size, signed }) => [size, signed]),
    );
    for (const stored of batch) {
      const size = stored.position + 1;
      yield* entries.linesOf(stored);
      if (after.has(size)) yield JSON.stringify({ countersignature: after.get(size) });
      if (size % CHECKPOINT_EVERY === 0 && size < end) yield await checkpointAt(gateway, size);
      options.onProgress?.((size - start) / (end - start));
    }
    done = reached;
  }
  const last = options.isPart || start > 0 ? await lastCountersignature(db) : undefined;
  if (last && last.size > end)
    yield JSON.stringify({ countersignature: last.signed, proof: await proofOf(db, consistencyPath(end, last.size)) });
  // An export of a log that is on hold says so, and does not verify.
  const hold = await readFact(db, 'hold');
  if (hold?.state === 'behind') yield JSON.stringify({ countersignature: hold.signed });
}

async function headerOf(
  { db, config }: ExportContext,
  start: number,
  { isPart, folder }: ExportOptions,
): Promise<object> {
  const log = { gateway: config.name, country: config.country };
  if (!isPart && start === 0) return { format: WHOLE_FORMAT, ...log };
  const last = await lastArchive(db);
  return {
    format: PART_FORMAT,
    ...log,
    start,
    subtrees: await proofOf(db, subtreesOf({ start: 0, end: start })),
    previous:
      last?.size === start ? { file: basename(last.file), sameFolder: dirname(last.file) === folder } : undefined,
  };
}

async function checkpointAt({ db, identity, clock }: ExportContext, size: number, lines?: string): Promise<string> {
  const { key, certificate } = identity();
  const claims = { size, root: await rootAt(db, size), at: formatTime(clock()), ...(lines && { lines }) };
  return JSON.stringify({ checkpoint: checkpoint.sign(claims, key, certificate) });
}

/** Writes the entries of one file with their owners. */
class EntryWriter {
  /** The lists that recent sets gave, as they stand between the brackets. */
  readonly #listed = new LRUCache<string, string>({
    maxSize: 2 * LINE_BYTES,
    sizeCalculation: ({ length }) => length + 1,
  });
  /** The entry after which each long list was written, by its sets. Entries with the same sets have the same commitment. */
  readonly #written = new Map<string, number>();

  constructor(private readonly db: GatewayDatabase) {}

  async *linesOf({ position, entry, owners }: StoredEntry): AsyncGenerator<string, void, void> {
    const opening = `{"entry":${entry},"hash":"${leafHash(entry).toString('hex')}"`;
    if (owners === null) return yield `${opening}}`;
    const isShared = namesSets(owners);
    if (isShared && this.#written.has(owners)) return yield `${opening},"ownersAs":${this.#written.get(owners)}}`;
    const known = isShared ? this.#listed.get(owners) : undefined;
    const lineOf = (list: string): string => `${opening},"owners":[${list}]}`;
    const room = LINE_BYTES - Buffer.byteLength(lineOf(''));
    if (known !== undefined && known.length <= room) return yield lineOf(known);

    const held: string[] = [];
    let bytes = -1;
    for await (const piece of ownersInPieces(this.db, owners)) {
      if (bytes > 0) await yieldToEventLoop();
      const didFit = bytes <= room;
      held.push(JSON.stringify(piece).slice(1, -1));
      if ((bytes += held.at(-1)!.length + 1) <= room) continue;
      if (didFit) yield `${opening},"ownersFollow":true}`;
      for (const list of held.splice(0)) yield `{"owners":[${list}]}`;
    }
    if (bytes > room) {
      if (isShared) this.#written.set(owners, position);
      return;
    }
    const list = held.join();
    if (isShared) this.#listed.set(owners, list);
    yield lineOf(list);
  }
}
