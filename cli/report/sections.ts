import type { Analysis, AnalysisResult, Correlation, Quantiles, ResultOf, Stats } from '../../client/analysis/types.js';
import type { Value } from '../../protocol/model.js';
import { type Mark, plane, rangeChart, scatterChart } from './charts.js';
import { figure, type Markup, markup } from './markup.js';

const MOST_LINES = 500;

export type Run = (analysis: Analysis) => Promise<AnalysisResult>;

export async function sectionsOf(
  analysis: Analysis,
  result: AnalysisResult,
  run: Run,
): Promise<{ title: string; body: Markup }> {
  if (result.kind === 'map')
    return { title: `A self-organising map of ${(analysis as Stats).dataId}`, body: ofMap(result) };
  if (result.kind === 'correlation') return ofCorrelation(analysis as Correlation, result);
  const { dataId, field, by = [] } = analysis as Stats | Quantiles;
  const keys = by.filter((name) => name !== '_country');
  // The chart is by country, whatever the table is by.
  const split =
    by.at(-1) === '_country'
      ? result
      : ((await run({ ...(analysis as Stats), by: [...keys, '_country'] })) as typeof result);
  const marks = marksOf(split).map(({ group, ...mark }) => ({
    ...mark,
    country: textOf(group['_country']!),
    category: keys.map((name) => textOf(group[name]!)).join(' · '),
  }));
  const ordered =
    keys.length > 0 &&
    split.groups.every(
      (group) => typeof group[keys.at(-1)!] === 'number' || /^\d{4}-/.test(textOf(group[keys.at(-1)!]!)),
    );
  const [header, lines] =
    result.kind === 'stats'
      ? [
          ['count', 'sum', 'mean', 'min', 'max', 'sd'],
          result.groups.map(({ count, sum, mean, min, max, sd }) => [count, sum, mean, min, max, sd]),
        ]
      : [
          ['count', ...result.at.map((share) => `${figure(100 * share)}%`)],
          result.groups.map(({ count, quantiles }) => [count, ...quantiles]),
        ];
  const what =
    result.kind === 'stats'
      ? 'Each dot is a mean, and its line reaches one standard deviation to either side.'
      : 'Each dot is the middle one of the quantiles below, and its lines reach the others.';
  return {
    title: `${field} in ${dataId}`,
    body: markup`<section><h2>By country</h2>${marks.length === 0 ? markup`<p>There is no group to show.</p>` : [markup`<p>${what}</p>`, rangeChart(marks, keys.join(' · '), field, ordered)]}</section>
<section><h2>Figures</h2>${tableOf(
      by,
      header,
      result.groups.map((group, index) => [by.map((name) => textOf(group[name]!)), lines[index]!]),
    )}</section>`,
  };
}

function marksOf(
  result: ResultOf<'stats' | 'quantiles'>,
): (Omit<Mark, 'country' | 'category'> & { group: Record<string, Value> })[] {
  if (result.kind === 'stats')
    return result.groups.map((group) => ({
      group,
      middle: group.mean,
      outer: [group.mean - (group.sd ?? 0), group.mean + (group.sd ?? 0)],
    }));
  return result.groups.map((group) => {
    const values = group.quantiles.toSorted((a, b) => a - b);
    return {
      group,
      middle: values[values.length >> 1]!,
      outer: [values[0]!, values.at(-1)!],
      inner: values.length >= 5 ? [values[1]!, values.at(-2)!] : undefined,
    };
  });
}

function ofCorrelation(
  { x, y, on }: Correlation,
  { pairs, pearson, spearman, points }: ResultOf<'correlation'>,
): { title: string; body: Markup } {
  const [xName, yName] = [x, y].map(({ field, dataId }) => `${field} in ${dataId}`) as [string, string];
  const shown = points.length < pairs ? ` ${figure(points.length)} of them are shown.` : '';
  return {
    title: `${xName}, and ${yName}`,
    body: markup`<section><h2>By country</h2><p>Each dot is a pair of means with the same ${on.join(' and ')}.${shown}</p>${points.length > 0 && scatterChart(points, xName, yName)}</section>
<section><h2>Figures</h2>${tableOf([], ['pairs', 'Pearson', 'Spearman'], [[[], [pairs, pearson, spearman]]])}</section>`,
  };
}

function ofMap({ fields, units, rows, skipped, errors, untrained }: ResultOf<'map'>): Markup {
  const shaded = (title: string, hue: number, value: (unit: (typeof units)[number]) => number): Markup =>
    plane(
      title,
      units.map((unit) => ({ ...unit, value: value(unit) })),
      hue,
    );
  const countries = [...new Set(units.flatMap(({ hits }) => Object.keys(hits)))].sort();
  return markup`<section><h2>Clusters</h2><p>Each square stands for rows that are alike. In the U-matrix, a dark one is far from its neighbours, so dark ridges part the clusters.</p>
<div class="planes">${shaded('U-matrix', 225, ({ distance }) => distance)}${countries.map((country) => shaded(`Rows from ${country}`, 160, ({ hits }) => hits[country] ?? 0))}</div></section>
<section><h2>Component planes</h2><div class="planes">${fields.map((field, index) => shaded(field, 20, ({ weights }) => weights[index]!))}</div></section>
<section><h2>Fit</h2><p>${figure(rows)} rows; ${figure(skipped)} more lacked a value. Lower errors are better.</p>
${tableOf(
  ['map'],
  ['quantisation error', 'topographic error'],
  Object.entries({ trained: errors, untrained }).map(([name, { quantisation, topographic }]) => [
    [name],
    [quantisation, topographic],
  ]),
)}</section>`;
}

function tableOf(keys: readonly string[], figures: string[], lines: [string[], (number | null)[]][]): Markup {
  return markup`<div class="wide" tabindex="0"><table><thead><tr>${keys.map((name) => markup`<th>${name}</th>`)}${figures.map((name) => markup`<th class="number">${name}</th>`)}</tr></thead>
<tbody>${lines.slice(0, MOST_LINES).map(([key, values]) => markup`<tr>${key.map((text) => markup`<td>${text}</td>`)}${values.map((value) => markup`<td class="number">${figure(value)}</td>`)}</tr>`)}</tbody></table></div>
${lines.length > MOST_LINES && markup`<p>${figure(lines.length - MOST_LINES)} more groups are in the command's own output.</p>`}`;
}

function textOf(value: Value): string {
  return value === null ? '(empty)' : typeof value === 'string' ? value : JSON.stringify(value);
}
