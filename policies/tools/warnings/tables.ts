import { destinationsOf } from '../../../formats/cells/countries.js';
import { neverLongerThan, parsePeriod } from '../../../formats/cells/periods.js';
import type { Issue } from '../../../protocol/input/issues.js';
import { OTHER_DATA, type RuleTable } from '../../../protocol/messages/basic-policy.js';
import { fold } from '../../../protocol/names.js';
import { Policy, type PolicyLayer } from '../../policy.js';
import { cite } from '../../reasons.js';
import { type Axes, OTHER_TYPES } from '../../survey/axes.js';
import { cellOf } from '../../survey/cell.js';
import type { Survey } from '../../survey/survey.js';
import { parseExpiry, periodFor } from '../../tables/expiry-cell.js';
import type { PolicyFolder } from '../../tables/folder.js';
import type { Limit } from '../../tables/table-set.js';
import { pathOf } from './place.js';

/** Local cells that a national row overrules everywhere. This compares rows, and says nothing of what a caller gets. */
export function cellsThatNeverWin(nationalLayer: PolicyLayer, local: PolicyLayer, axes: Axes): Issue[] {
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

/** Privacy data that some caller may have, but to which no owner has said Yes. */
export function withoutConsent(
  folders: readonly PolicyFolder[],
  survey: Survey,
  hasYes: (type: string | undefined, dataId: string) => boolean = () => false,
): Issue[] {
  const { destinations, dataIds } = survey.axes;
  const lists = folders.flatMap(({ consent }) => consent);
  const types = [...new Set([...survey.policies[0]!.tables.types, ...lists.map(({ type }) => type)])];
  const consented = (type: string, dataId: string): boolean =>
    lists.some((list) => list.type === type && list.hasYes(dataId)) ||
    hasYes(type === OTHER_TYPES ? undefined : type, dataId);
  const needsConsent = (type: string, dataId: string): boolean =>
    destinations.some(({ countries }) => {
      const { verdict, privacy } = cellOf(survey, { type, countries, dataId });
      return verdict !== 'denied' && privacy;
    });
  return (types.length > 0 ? types : [OTHER_TYPES]).flatMap((type) =>
    dataIds
      .filter((dataId) => dataId !== OTHER_DATA && !consented(type, dataId) && needsConsent(type, dataId))
      .map((dataId) => ({
        file: folders.at(-1)!.folder,
        message: `"${dataId}" is privacy data, and no owner has given consent to ${type === OTHER_TYPES ? 'any type' : type}, so none of it is released.`,
      })),
  );
}
