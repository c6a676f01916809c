import type { Stats } from 'node:fs';
import { readdir, stat } from 'node:fs/promises';
import { join, parse, resolve, sep } from 'node:path';
import { codeOf } from '../../../protocol/errors.js';
import { fileError, InputError } from '../../../protocol/input/issues.js';

const WILDCARD = /[*?]|\[.+\]/;
/** What editors, spreadsheets and downloads leave beside a file. */
const TEMPORARY = /^(?:\.|~\$|#.*#$)|(?:~|\.(?:tmp|temp|part|partial|filepart|crdownload|swp|lock))$/i;

/**
 * The files that a `file` setting names, in the order of their paths. A name in it may have `*`, `?` and `[…]`, unless
 * something has exactly that name. Throws where nothing matches, or where a folder cannot be listed: its rows must not
 * go missing in silence.
 */
export async function matchingFiles(pattern: string): Promise<string[]> {
  const path = resolve(pattern);
  if (!WILDCARD.test(path) || (await statOf(path))) return [path];
  const { root } = parse(path);
  const files = await matchesUnder(root, path.slice(root.length).split(sep));
  if (files.length > 0) return files;
  throw new InputError([{ file: pattern, message: 'There is no such file, and none matches this as a pattern.' }]);
}

async function matchesUnder(path: string, [part, ...rest]: string[]): Promise<string[]> {
  const stats = await statOf(path);
  if (part === undefined) return stats?.isFile() ? [path] : [];
  if (!stats?.isDirectory()) return [];
  if (!WILDCARD.test(part) || (await statOf(join(path, part)))) return matchesUnder(join(path, part), rest);
  const shape = shapeOf(part, join(path, part));
  const names = await readdir(path).catch((cause) => Promise.reject(fileError(path, cause)));
  const matching = names.filter((name) => shape.test(name.normalize()) && !TEMPORARY.test(name)).sort();
  return (await Promise.all(matching.map((name) => matchesUnder(join(path, name), rest)))).flat();
}

function shapeOf(part: string, file: string): RegExp {
  const refuse = (message: string): never => {
    throw new InputError([{ file, message }]);
  };
  if (part.includes('**')) refuse('A pattern has no "**". Write one "*" for each level of folders.');
  const source = part.normalize().replace(/\[([!^]?)([^\]]+)\]|[$()*+.?[\\\]^{|}]/g, (mark, not, set?: string) => {
    if (set !== undefined) return `[${not ? '^' : ''}${set.replace(/[[\\^]/g, '\\$&')}]`;
    return mark === '*' ? '.*' : mark === '?' ? '.' : `\\${mark}`;
  });
  try {
    return new RegExp(`^${source}$`, 'su');
  } catch {
    return refuse('There is no such file, and as a pattern it has a range that runs backwards.');
  }
}

/** Undefined where nothing has this path. */
function statOf(path: string): Promise<Stats | undefined> {
  return stat(path).catch((cause) =>
    ['ENOENT', 'ENOTDIR'].includes(codeOf(cause) ?? '') ? undefined : Promise.reject(fileError(path, cause)),
  );
}
