import { existsSync, readFileSync, statSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { ConnectionRefusal, cut, keyOf, type Parameter } from './split.js';

/** The parameters of one section of libpq's service file: the user's, or else the system's. */
export function serviceParameters(service: string, environment: NodeJS.ProcessEnv): Parameter[] {
  const files = [
    environment['PGSERVICEFILE'] ?? join(homedir(), '.pg_service.conf'),
    join(environment['PGSYSCONFDIR'] ?? '/etc/postgresql-common', 'pg_service.conf'),
  ];
  for (const file of files.filter((one) => existsSync(one))) {
    const lines = linesOf(file).map((line) => line.trim());
    const start = lines.indexOf(`[${service}]`);
    if (start < 0) continue;
    const end = lines.findIndex((line, index) => index > start && line.startsWith('['));
    return lines
      .slice(start + 1, end < 0 ? undefined : end)
      .filter(Boolean)
      .map((line) => {
        const [name, value = ''] = cut(line, '=');
        return { key: keyOf(name), label: `A parameter in ${file}`, value: value.trim() };
      });
  }
  throw new ConnectionRefusal(`The service is not defined. Add its section to ${files.join(' or ')}`);
}

/** The password on the first line of a `.pgpass` file that matches. Each entry of `wanted` lists what its field may be. */
export function passwordInFile(file: string, wanted: string[][]): string | undefined {
  if (!existsSync(file)) return undefined;
  if (process.platform !== 'win32' && (statSync(file).mode & 0o077) !== 0)
    throw new ConnectionRefusal(`Other users can read ${file}. Restrict it with "chmod 600"`);
  const unescaped = (field: string): string => field.replace(/\\(.)/g, '$1');
  for (const line of linesOf(file)) {
    const fields = [...`${line}:`.matchAll(/((?:[^:\\]|\\.)*):/gy)].map(([, field]) => field!);
    const matches = (values: string[], index: number): boolean =>
      fields[index] === '*' || values.includes(unescaped(fields[index]!));
    if (fields.length > wanted.length && wanted.every(matches)) return unescaped(fields[wanted.length]!);
  }
  return undefined;
}

function linesOf(file: string): string[] {
  return readFileSync(file, 'utf8')
    .split(/\r?\n/)
    .filter((line) => !/^\s*#/.test(line));
}
