import type { Analysis, AnalysisResult } from '../../client/analysis/types.js';
import { formatTime } from '../../protocol/time.js';
import { caveatsOf } from '../output/caveats.js';
import { writeText } from '../output/files.js';
import { markup, Markup } from './markup.js';
import { type Run, sectionsOf } from './sections.js';

const STYLE = new Markup(`
body { max-width: 54rem; margin: 0 auto; padding: 1.5rem 1rem; background: #f4f6fa; color: #17213b; font: 16px/1.5 system-ui, sans-serif }
h1 { margin: 0; overflow-wrap: anywhere } h2 { margin: 0 0 .4rem; font-size: 1.15rem } h3 { margin: 0 0 .3rem; font-size: 1rem }
p { margin: .2rem 0 .6rem; color: #4d5873 }
section, .warning { margin: 1rem 0; padding: 1rem 1.2rem; border: 1px solid #e2e5ec; border-radius: 12px; background: #fff }
.warning { border-color: #e3b341; background: #fdf3d3; color: #5c4300 }
figure { margin: 0 } svg { display: block; width: 100% } text { fill: #4d5873; font-size: 12px } .axis { font-weight: 600 }
.key { margin-right: 1.2rem; white-space: nowrap } .key i { display: inline-block; width: .7em; height: .7em; margin-right: .4em; border-radius: 50% }
.planes { display: grid; grid-template-columns: repeat(auto-fill, minmax(14rem, 1fr)); gap: 1.2rem }
.scale { display: flex; gap: .5rem; align-items: center; font-size: .85rem } .scale span { flex: 1; height: .5rem; border-radius: 4px }
.wide { overflow-x: auto } table { width: 100%; border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: .3rem .6rem; border-bottom: 1px solid #e2e5ec; text-align: left } .number { text-align: right }`);

/** One page that needs nothing else, and runs no script. */
export async function writeReport(output: string, analysis: Analysis, result: AnalysisResult, run: Run): Promise<void> {
  const warnings = new Set<string>();
  const noting = (one: AnalysisResult): AnalysisResult => {
    for (const text of caveatsOf(one.sources)) warnings.add(text);
    for (const { reason } of one.sources) if (reason !== undefined) warnings.add(`This is partial. ${reason}`);
    return one;
  };
  const { title, body } = await sectionsOf(analysis, noting(result), (more) => run(more).then(noting));
  const origins = new Set(
    result.sources.filter(({ status }) => status === 'ok').map(({ gateway, country }) => `${gateway} (${country})`),
  );
  const conditions = (analysis.kind === 'correlation' ? [analysis.x, analysis.y] : [analysis]).flatMap(
    ({ where = [], owners = [] }) => [...where, ...owners],
  );
  const page = markup`<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>${title}</title><style>${STYLE}</style></head>
<body><main><h1>${title}</h1>
<p>From ${[...origins].join(', ')}${conditions.length > 0 && `, where ${conditions.join(' and ')}`}. Made at ${formatTime(1000 * Math.floor(Date.now() / 1000))}.</p>
${[...warnings].map((text) => markup`<p class="warning">${text}</p>`)}
${body}</main></body></html>
`;
  await writeText({ output }, [page.text]);
}
