import { posix } from 'node:path';
import { unescape } from 'node:querystring';
import type { Archive } from './archive.js';

export interface Relation {
  id?: string;
  kind: string;
  part: string;
}

/** The parts to which a part refers. The part '' is the workbook's file as a whole. */
export async function relationsOf(archive: Archive, part: string): Promise<Relation[]> {
  const folder = posix.dirname(part);
  const list = posix.join(folder, '_rels', `${posix.basename(part)}.rels`);
  const relations: Relation[] = [];
  if (!archive.has(list)) return relations;
  await archive.read(list, {
    open(element, { Id, Type = '', Target = '' }) {
      if (element !== 'Relationship') return;
      const target = posix.resolve('/', folder, Target.replaceAll('\\', '/')).slice(1);
      relations.push({ id: Id, kind: posix.basename(Type), part: archive.has(target) ? target : unescape(target) });
    },
  });
  return relations;
}
