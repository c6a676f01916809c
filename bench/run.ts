import { cpus } from 'node:os';
import { parseArgs } from 'node:util';
import { table } from '../cli/output/table.js';
import { stopProcesses } from '../test/support/command.js';
import { removeFolders } from '../test/support/files.js';
import type { Peer } from './door.js';
import type { Figure } from './measure.js';

const BENCHES: Record<string, () => Promise<{ default: (peer: Peer) => Promise<Figure[]> }>> = {
  'get-data': () => import('./get-data.js'),
  door: () => import('./door.js'),
  scale: () => import('./scale.js'),
  cache: () => import('./cache.js'),
  decision: () => import('./decision.js'),
  xacml: () => import('./xacml.js'),
  streaming: () => import('./streaming.js'),
  'consent-import': () => import('./consent-import.js'),
  'file-loads': () => import('./file-loads.js'),
  readings: () => import('./readings.js'),
  groups: () => import('./groups.js'),
  oversize: () => import('./oversize.js'),
  parsers: () => import('./parsers.js'),
  withdrawal: () => import('./withdrawal.js'),
  'audit-bytes': () => import('./audit-bytes.js'),
  'audit-years': () => import('./audit-years.js'),
  crash: () => import('./crash.js'),
  soak: () => import('./soak.js'),
};

const { values, positionals } = parseArgs({
  options: {
    json: { type: 'boolean' },
    peer: { type: 'string' },
    'peer-token': { type: 'string', default: 'bench' },
    'peer-pid': { type: 'string' },
    'upstream-port': { type: 'string', default: '21026' },
  },
  allowPositionals: true,
});
const unknown = positionals.find((name) => !Object.hasOwn(BENCHES, name));
if (unknown !== undefined) {
  console.error(`There is no benchmark "${unknown}". Choose from: ${Object.keys(BENCHES).join(', ')}.`);
  process.exit(2);
}

const peer = {
  url: values.peer,
  token: values['peer-token'],
  pid: Number(values['peer-pid']) || undefined,
  upstreamPort: Number(values['upstream-port']),
};
const figures: Figure[] = [];
try {
  for (const name of positionals.length > 0 ? positionals : peer.url ? ['door'] : Object.keys(BENCHES)) {
    console.error(`Running ${name}`);
    figures.push(...(await (await BENCHES[name]()).default(peer)));
  }
} finally {
  await stopProcesses();
  removeFolders();
}

const missed = ({ value, atMost = Infinity, atLeast = -Infinity }: Figure) => !(value <= atMost && value >= atLeast);
const targetOf = ({ atMost, atLeast }: Figure) =>
  atMost !== undefined ? `at most ${atMost}` : atLeast !== undefined ? `at least ${atLeast}` : '';
const machine = `${cpus().length} cores, ${cpus()[0].model}, Node.js ${process.versions.node}`;
const rows = figures.map((figure) => [
  figure.measure,
  `${Number(figure.value.toPrecision(3))} ${figure.unit}`,
  targetOf(figure) + (missed(figure) ? ': MISSED' : ''),
  figure.detail ?? '',
]);
console.log(
  values.json
    ? JSON.stringify({ machine, figures }, null, 2)
    : `${table([['measure', 'result', 'target', ''], ...rows])}\n${machine}`,
);
if (figures.some(missed)) process.exitCode = 1;
