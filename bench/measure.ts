import { spawned } from '../test/support/command.js';

export interface Figure {
  measure: string;
  value: number;
  unit: string;
  atMost?: number;
  atLeast?: number;
  detail?: string;
}

// Linux starts a child's maxRSS at its parent's size, so there the kernel's own mark for this program is read.
const REPORT_MEMORY = `
  import { existsSync, readFileSync } from 'node:fs';
  const status = () => (existsSync('/proc/self/status') ? readFileSync('/proc/self/status', 'utf8') : '');
  process.on('exit', () => console.error('peak', /VmHWM:\\s*(\\d+)/.exec(status())?.[1] ?? process.resourceUsage().maxRSS));`;

/** Makes a Node.js process report its peak resident memory as it ends. */
export const REPORTING = { NODE_OPTIONS: `--import=data:text/javascript,${encodeURIComponent(REPORT_MEMORY)}` };

export function megabytesIn(stderr: string) {
  return (Number(/^peak (\d+)$/m.exec(stderr)?.[1]) * 1024) / 1e6;
}

/** Runs the command, and adds its seconds and its peak resident memory in MB. */
export async function timed(...args: string[]) {
  const start = performance.now();
  const result = await spawned(...args, REPORTING);
  const seconds = (performance.now() - start) / 1000;
  return { ...result, seconds, megabytes: megabytesIn(result.stderr) };
}

export function median(values: number[]) {
  return values.toSorted((a, b) => a - b)[values.length >> 1];
}

/** "1.2 s (1.1 to 1.4)". */
export function spread(values: number[], unit: string) {
  const [middle, least, most] = [median(values), Math.min(...values), Math.max(...values)].map((value) =>
    Number(value.toPrecision(3)),
  );
  return `${middle} ${unit} (${least} to ${most})`;
}

/** The median of the rounds' own ratios, with their spread. */
export function ratio(
  measure: string,
  over: number[],
  under: number[],
  target: Pick<Figure, 'atMost' | 'atLeast'>,
  unit: string,
): Figure {
  const ratios = over.map((value, round) => value / under[round]);
  const range = [Math.min(...ratios), Math.max(...ratios)].map((value) => Number(value.toPrecision(2))).join(' to ');
  return {
    measure,
    value: median(ratios),
    unit: 'times',
    ...target,
    detail: `${range}; ${spread(over, unit)} against ${spread(under, unit)}`,
  };
}
