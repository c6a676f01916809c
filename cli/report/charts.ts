import { figure, type Markup, markup } from './markup.js';

const [WIDTH, HEIGHT, LEFT, RIGHT, TOP, BOTTOM] = [760, 340, 70, 24, 28, 48];
/** Okabe and Ito's, which readers with any colour vision can tell apart. */
const COLOURS = ['#0072b2', '#d55e00', '#009e73', '#cc79a7', '#e69f00', '#56b4e9', '#555555'];
/** With more categories than this, ranges would hide each other. */
const MOST_RANGES = 40;

export interface Mark {
  country: string;
  category: string;
  middle: number;
  /** A thin range, and a thick one within it. */
  outer?: [number, number];
  inner?: [number, number];
}

/** For each category, a mark of each country. `ordered` categories are joined by a line. */
export function rangeChart(marks: Mark[], xLabel: string, yLabel: string, ordered: boolean): Markup {
  const categories = [...new Set(marks.map(({ category }) => category))];
  const places = new Map(categories.map((category, index) => [category, index]));
  const countries = countriesOf(marks);
  const dense = categories.length > MOST_RANGES;
  const y = scaleOf(
    marks.flatMap(({ middle, outer = [] }) => (dense ? middle : [middle, ...outer])),
    HEIGHT - BOTTOM,
    TOP,
  );
  const band = (WIDTH - LEFT - RIGHT) / categories.length;
  const spread = dense ? 0 : Math.min(60, band / (countries.length + 1));
  const x = ({ category, country }: Mark): number =>
    LEFT + band * (places.get(category)! + 0.5) + spread * (countries.indexOf(country) - (countries.length - 1) / 2);
  const range = (mark: Mark, ends: Mark['outer'], width: number): Markup | undefined =>
    ends && markup`<path d="M${x(mark)} ${y.at(ends[0])}V${y.at(ends[1])}" stroke-width="${width}" opacity=".45"/>`;
  const series = countries.map((country, index) => {
    const own = marks.filter((mark) => mark.country === country);
    const line =
      ordered &&
      markup`<polyline fill="none" stroke-width="${dense ? 1 : 1.5}" points="${own.map((mark) => markup`${x(mark)},${y.at(mark.middle)} `)}"/>`;
    const each = own.map(
      (mark) =>
        markup`${!dense && [range(mark, mark.outer, 2), range(mark, mark.inner, Math.min(18, spread * 0.7))]}<circle cx="${x(mark)}" cy="${y.at(mark.middle)}" r="${dense ? 1 : 3.5}"><title>${country} ${mark.category}: ${figure(mark.middle)}</title></circle>`,
    );
    return markup`<g stroke="${colourOf(index)}" fill="${colourOf(index)}">${line}${(!dense || !ordered) && each}</g>`;
  });
  const longest = categories.reduce((most, { length }) => Math.max(most, Math.min(length, 20)), 1);
  const every = Math.ceil((longest * 7 + 12) / band);
  const labels = categories.map(
    (category, index) =>
      index % every === 0 &&
      markup`<text x="${LEFT + band * (index + 0.5)}" y="${HEIGHT - BOTTOM + 18}" text-anchor="middle">${category.slice(0, 20)}</text>`,
  );
  return framed(y, [labels, series], countries, xLabel, yLabel);
}

export function scatterChart(
  points: { x: number; y: number; country: string }[],
  xLabel: string,
  yLabel: string,
): Markup {
  const countries = countriesOf(points);
  const [x, y] = [
    scaleOf(
      points.map((point) => point.x),
      LEFT,
      WIDTH - RIGHT,
    ),
    scaleOf(
      points.map((point) => point.y),
      HEIGHT - BOTTOM,
      TOP,
    ),
  ];
  const labels = x.ticks.map(
    (tick) => markup`<text x="${x.at(tick)}" y="${HEIGHT - BOTTOM + 18}" text-anchor="middle">${figure(tick)}</text>`,
  );
  const dots = points.map(
    (point) =>
      markup`<circle cx="${x.at(point.x)}" cy="${y.at(point.y)}" r="3.5" opacity=".6" fill="${colourOf(countries.indexOf(point.country))}"/>`,
  );
  return framed(y, [labels, dots], countries, xLabel, yLabel);
}

/** A map's units, each shaded by a value. */
export function plane(title: string, cells: { x: number; y: number; value: number }[], hue: number): Markup {
  const values = cells.map(({ value }) => value);
  const [least, most] = [Math.min(...values), Math.max(...values)];
  const shade = (share: number): string => `hsl(${hue} 65% ${Math.round(96 - 72 * share)}%)`;
  const last = cells.at(-1)!;
  return markup`<figure><h3>${title}</h3>
<svg viewBox="0 0 ${last.x + 1} ${last.y + 1}" role="img" aria-label="${title}">${cells.map(({ x, y, value }) => markup`<rect x="${x}" y="${y}" width=".96" height=".96" rx=".08" fill="${shade((value - least) / (most - least || 1))}"><title>${figure(value)}</title></rect>`)}</svg>
<figcaption class="scale">${figure(least)}<span style="background:linear-gradient(90deg,${shade(0)},${shade(0.5)},${shade(1)})"></span>${figure(most)}</figcaption></figure>`;
}

interface Scale {
  ticks: number[];
  at(value: number): number;
}

/** Its ends and ticks are round numbers. */
function scaleOf(values: number[], from: number, to: number): Scale {
  const [least, most] = [values.reduce((a, b) => Math.min(a, b)), values.reduce((a, b) => Math.max(a, b))];
  const rough = (most - least || Math.abs(most) || 1) / 5;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough)!;
  const first = Math.floor(least / step);
  const steps = Math.max(1, Math.ceil(most / step) - first);
  return {
    ticks: Array.from({ length: steps + 1 }, (_, index) => (first + index) * step),
    at: (value) => from + ((value / step - first) / steps) * (to - from),
  };
}

function framed(y: Scale, contents: (Markup | false)[][], countries: string[], xLabel: string, yLabel: string): Markup {
  const grid = y.ticks.map(
    (tick) =>
      markup`<path d="M${LEFT} ${y.at(tick)}H${WIDTH - RIGHT}" stroke="#e2e5ec"/><text x="${LEFT - 8}" y="${y.at(tick) + 4}" text-anchor="end">${figure(tick)}</text>`,
  );
  const names = new Intl.DisplayNames('en', { type: 'region' });
  const nameOf = (code: string): string => (/^[A-Z]{2}$/.test(code) ? names.of(code)! : code);
  return markup`<figure><svg viewBox="0 0 ${WIDTH} ${HEIGHT}" role="img" aria-label="${yLabel} by ${xLabel || 'country'}">${grid}${contents}
<text class="axis" x="4" y="14">${yLabel}</text><text class="axis" x="${(LEFT + WIDTH - RIGHT) / 2}" y="${HEIGHT - 6}" text-anchor="middle">${xLabel}</text></svg>
<figcaption>${countries.map((country, index) => markup`<span class="key"><i style="background:${colourOf(index)}"></i>${country.split('+').map(nameOf).join(' and ')}</span>`)}</figcaption></figure>`;
}

function countriesOf(items: { country: string }[]): string[] {
  return [...new Set(items.map(({ country }) => country))].sort();
}

function colourOf(index: number): string {
  return COLOURS[index % COLOURS.length]!;
}
