import { basename, dirname, join } from 'node:path';
import { destinationsOf } from '../../formats/cells/countries.js';
import { neverLongerThan, parsePeriod } from '../../formats/cells/periods.js';
import type { Issue } from '../../protocol/input/issues.js';
import { nearest } from '../../protocol/input/suggest.js';
import { OTHER_DATA, type RuleTable } from '../../protocol/messages/basic-policy.js';
import { fold } from '../../protocol/names.js';
import { Policy, type PolicyLayer } from '../policy.js';
import { cite } from '../reasons.js';
import { parseExpiry, periodFor } from '../tables/expiry-cell.js';
import type { PolicyFolder } from '../tables/folder.js';
import type { Limit } from '../tables/table-set.js';
import { type Axes, axesOf, matrixOf, OTHER_TYPES } from './matrix.js';

export interface WarningOptions {
  /** The model's data IDs, where it is known. */
  dataIds?: readonly string[];
  /** Whether anyone has said Yes outside these folders. */
  hasYes?: (type: string, dataId: string) => boolean;
  /** The application types that are known from elsewhere. */
  types?: readonly string[];
  at: number;
}

/** What is legal in some folders, the national one first, but probably not meant. */
export function warningsAbout(folders: readonly PolicyFolder[], options: WarningOptions): Issue[] {
  const [national, ...locals] = folders;
  const policy = new Policy(folders);
  const axes = axesOf([policy], options);
  // Consent is not a CA's business, so its folder alone is not faulted for lacking it.
  const ofCa = locals.length === 0 && national!.certify.length > 0;
  return [
    ...folders.flatMap(({ warnings }) => warnings),
    ...locals.flatMap((local) => cellsThatNeverWin(national!, local, axes)),
    ...(ofCa ? [] : withoutConsent(folders, policy, axes, options)),
    ...nearNames(folders, options),
    ...doubtfulRules(folders),
  ];
}

function doubtfulRules(folders: readonly PolicyFolder[]): Issue[] {
  return folders.flatMap(({ folder, rules }) =>
    rules
      .filter((rule) => rule.allow && rule.for?.application && !rule.for.country)
      .map(({ file, line }) => ({
        file: pathOf(folder, file),
        line,
        message: 'Any trusted CA can certify an application of this name. Add its country under "for".',
      })),
  );
}

function cellsThatNeverWin(nationalLayer: PolicyLayer, local: PolicyLayer, axes: Axes): Issue[] {
  const national = new Policy([nationalLayer]);
  const countries = axes.destinations.map(({ countries: [first] }) => first!);

  /** The national row that makes a cell idle, if one does for every question that the cell speaks to. */
  const overruledBy = ({ kind, type, columns }: RuleTable, column: string, text: string): string | undefined => {
    const dataIds =
      column === OTHER_DATA
        ? [...axes.dataIds, OTHER_DATA].filter((id) => id === OTHER_DATA || !columns.map(fold).includes(fold(id)))
        : [column];
    const winners = dataIds.flatMap((dataId) =>
      (kind === 'expiry' ? countries : countries.slice(0, 1)).map((country) => {
        const verdict = national.tables.verdict({ type: type ?? OTHER_TYPES, country, dataId });
        if (kind === 'privacy')
          return text === 'Non-privacy' && verdict.privacy.value ? verdict.privacy.citation : undefined;
        const own = kind === 'cache' ? parsePeriod(text) : periodFor(parseExpiry(text), destinationsOf(country));
        return verdict[kind].find(({ period }: Limit) => neverLongerThan(period, own))?.citation;
      }),
    );
    return winners.every(Boolean) ? cite(winners[0]!) : undefined;
  };

  return local.tables.flatMap((table) =>
    table.rows.flatMap(({ row, cells }) =>
      table.columns.flatMap((column, index) => {
        const text = cells[index];
        const winner = text && overruledBy(table, column, text);
        const message = `This can never win for "${column}": the national ${winner} is at least as strict.`;
        return winner ? [{ file: pathOf(local.folder, table.file), row, found: text, message }] : [];
      }),
    ),
  );
}

function withoutConsent(
  folders: readonly PolicyFolder[],
  policy: Policy,
  axes: Axes,
  { hasYes, at }: WarningOptions,
): Issue[] {
  const lists = folders.flatMap(({ consent }) => consent);
  const types = [...new Set([...policy.tables.types, ...lists.map(({ type }) => type)])];
  const consented = (type: string, dataId: string): boolean =>
    lists.some((list) => list.type === type && list.hasYes(dataId)) || (hasYes?.(type, dataId) ?? false);
  const matrix = matrixOf(policy, { ...axes, types: types.length > 0 ? types : [OTHER_TYPES] }, at);
  return [...new Set(matrix.map(({ type }) => type))].flatMap((type) =>
    axes.dataIds.flatMap((dataId, column) => {
      const released = matrix.some(
        (row) => row.type === type && row.decisions[column]!.allowed && row.decisions[column]!.privacy,
      );
      if (!released || dataId === OTHER_DATA || consented(type, dataId)) return [];
      const whom = type === OTHER_TYPES ? 'any type' : type;
      return [
        {
          file: folders.at(-1)!.folder,
          message: `"${dataId}" is privacy data, and no owner has given consent to ${whom}, so none of it is released.`,
        },
      ];
    }),
  );
}

/** A misspelt type or data ID takes its rows out of force. The model settles data IDs; nothing settles types. */
export function nearNames(folders: readonly PolicyFolder[], { dataIds, types }: Omit<WarningOptions, 'at'>): Issue[] {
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

/** A workbook may stand in place of a folder, and its tables are then cited by its own name. */
function pathOf(folder: string, file: string): string {
  return join(file.startsWith(`${basename(folder)}[`) ? dirname(folder) : folder, file);
}
