import { isDeepStrictEqual } from 'node:util';
import { readArgument } from '../../formats/cells/cell-error.js';
import { parseCountry } from '../../formats/cells/countries.js';
import type { Matrix, REPORT_ROUTES } from '../../protocol/console/report-routes.js';
import type { Handlers } from '../../protocol/console/route.js';
import { TABLE_KINDS } from '../../protocol/messages/basic-policy.js';
import { fold } from '../../protocol/names.js';
import { formatTime } from '../../protocol/time.js';
import { evaluate } from '../evaluate.js';
import { OTHER_TYPES } from '../survey/axes.js';
import { cellOf } from '../survey/cell.js';
import type { CellQuestion, Survey } from '../survey/survey.js';
import { restrictionsOf } from '../survey/terms.js';
import { type MatrixCell, matrixOf, withLines } from '../tools/matrix.js';
import { type Overseen, policyAsOf } from './overseen.js';

type MatrixRoutes = Pick<typeof REPORT_ROUTES, 'GET /api/matrix' | 'GET /api/matrix/cell' | 'GET /api/matrix/callers'>;

/** The matrix, and the two halves of one cell's detail: its table rows and its callers. */
export function matrixHandlers(overseen: Overseen): Handlers<MatrixRoutes> {
  return {
    async 'GET /api/matrix'({ type, ...asOf }) {
      const { survey, versions, tablesOnly } = await policyAsOf(overseen, asOf);
      const { types, dataIds } = survey.axes;
      const shown = types.find((one) => one === fold(type ?? '')) ?? (type === undefined ? types[0]! : OTHER_TYPES);
      const rows = matrixOf(survey, [shown]).map(({ destination, cells }) => ({
        ...destination,
        cells: cells.map((cell) => asJson(tablesOnly ? withUnknownRules(cell) : cell)),
      }));
      return { at: formatTime(survey.at), versions, types, type: shown, dataIds, rows, tablesOnly };
    },
    async 'GET /api/matrix/cell'(input) {
      const { survey } = await policyAsOf(overseen, input);
      const [policy, request] = [survey.policies[0]!, survey.plainRequest(questionOf(survey, input))];
      const { decidedBy } = evaluate(policy, request, survey.at).tables;
      const { expiry, classes, cache } = policy.tables.rowsFor(request);
      const rows = { expiry, privacy: classes, cache };
      return TABLE_KINDS.flatMap((table) =>
        rows[table].map(({ citation }) => ({
          table,
          ...citation,
          wins: isDeepStrictEqual(citation, decidedBy[table]),
        })),
      );
    },
    async 'GET /api/matrix/callers'(input) {
      const { survey, tablesOnly } = await policyAsOf(overseen, input);
      const found = withLines(cellOf(survey, questionOf(survey, input)));
      const cell = tablesOnly ? withUnknownRules(found) : found;
      return {
        cell: asJson(cell),
        callers: cell.lines.map(({ caller, terms, ...line }) => ({
          ...caller,
          ...line,
          rows: terms.rows,
          ...restrictionsOf(terms),
        })),
      };
    },
  };
}

/** Rules and XACML only narrow, so of a gateway that has told only its tables, a denial is all that is certain. */
export function withUnknownRules(cell: MatrixCell): MatrixCell {
  if (cell.verdict === 'denied') return cell;
  const dependsOn = ['unknown-rules' as const];
  const lines = cell.lines.map((line) => ({
    ...line,
    gets: 'unknown' as const,
    dependsOn,
    detail: 'only its tables are known',
  }));
  return { ...cell, verdict: 'depends', dependsOn, lines };
}

/** A country stands for its whole row. */
function questionOf({ axes }: Survey, asked: { type: string; country: string; dataId: string }): CellQuestion {
  const country = readArgument('The country', asked.country, parseCountry);
  const others = axes.destinations.find(({ countries }) => countries.includes(country))!.countries;
  return { type: asked.type, dataId: asked.dataId, countries: [...new Set([country, ...others])] };
}

function asJson(cell: MatrixCell): Matrix['rows'][number]['cells'][number] {
  const { access, privacy, cache, verdict, direct, notes, dependsOn, rule, denial, tables } = cell;
  return {
    access: access?.text ?? null,
    privacy,
    cache,
    spoken: tables.decidedBy.expiry !== null,
    verdict,
    direct,
    notes,
    dependsOn,
    rule: rule?.rule ?? null,
    deniedBy: denial?.allowedToOthers ? 'others-only' : (denial?.from ?? null),
  };
}
