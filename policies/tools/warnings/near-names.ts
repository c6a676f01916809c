import type { Issue } from '../../../protocol/input/issues.js';
import { nearest } from '../../../protocol/input/suggest.js';
import { OTHER_DATA } from '../../../protocol/messages/basic-policy.js';
import { fold } from '../../../protocol/names.js';
import type { PolicyFolder } from '../../tables/folder.js';
import { pathOf } from './place.js';

/** A misspelt type or data ID takes its rows out of force. The model settles data IDs; nothing settles types. */
export function nearNames(
  folders: readonly PolicyFolder[],
  { dataIds, types }: { dataIds?: readonly string[]; types?: readonly string[] },
): Issue[] {
  const issues: Issue[] = [];
  const seen = { type: new Set(types), 'data ID': new Set(dataIds?.map(fold)) };
  const look = (what: keyof typeof seen, name: string | null, file: string): void => {
    if (name === null || name === OTHER_DATA || seen[what].has(fold(name))) return;
    const near = nearest(name, seen[what]);
    // "Data 1" beside "Data 2" is no slip.
    if (near !== undefined && !/\d/.test(near + name))
      issues.push({ file, found: name, message: `This ${what} is nearly "${near}". Is one misspelt?` });
    else if (what === 'data ID' && dataIds)
      return void issues.push({ file, found: name, message: 'This is no data ID of the model.' });
    seen[what].add(fold(name));
  };
  for (const { folder, certify, tables, rules, xacml, consent } of folders) {
    const named = [
      ...certify.map(({ file, type, dataIds: columns }) => ({ file, type, columns })),
      ...tables,
      ...rules.flatMap(({ file, data, under, for: whom }) =>
        (whom?.type ?? [under ?? null]).map((type) => ({ file, type, columns: data })),
      ),
      ...consent.map(({ type, columns }) => ({ file: type, type, columns })),
      ...xacml.map(({ file, type }) => ({ file, type, columns: [] })),
    ];
    for (const { file, type, columns } of named) {
      look('type', type, pathOf(folder, file));
      for (const column of columns) look('data ID', column, pathOf(folder, file));
    }
  }
  return issues;
}
