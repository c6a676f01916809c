import type { VNode } from 'preact';
import type { Matrix } from '../../protocol/console/report-routes.js';
import { period } from '../words/formats.js';
import { t } from '../words/language.js';
import { dependence, noteName } from '../words/summary.js';

type MatrixCell = Matrix['rows'][number]['cells'][number];

/** The classes that colour a cell. */
export function verdictClass({ verdict, privacy }: MatrixCell): string {
  return `verdict ${verdict === 'allowed' ? (privacy ? 'consent' : 'open') : verdict === 'denied' ? 'denied' : 'partial'}`;
}

/** What a cell of the matrix says. */
export function Verdict({ cell }: { cell: MatrixCell }): VNode {
  const { access, privacy, cache, verdict, notes, dependsOn, rule, deniedBy } = cell;
  const [sign, words] = headlineOf(cell);
  const terms = [
    verdict !== 'allowed' && privacy && t('With consent'),
    access !== null && period(access),
    cache === null ? t('No caching') : t('Cached {0}', period(cache)),
  ];
  return (
    <>
      <strong>
        <span aria-hidden="true">{sign}</span> {words}
      </strong>
      <span>{access === null ? denialOf(cell) : terms.filter(Boolean).join(' · ')}</span>
      {dependsOn.length > 0 && <span class="note">{dependence(dependsOn)}</span>}
      {notes.map((note) => (
        <span class="note">{noteName(note)}</span>
      ))}
      {rule !== null && (
        <span class="rule">
          {access === null && deniedBy === 'others-only' ? t('See: {0}', rule) : t('Rule: {0}', rule)}
        </span>
      )}
    </>
  );
}

function headlineOf({ verdict, privacy, direct }: MatrixCell): [string, string] {
  if (verdict === 'denied') return ['✕', t('Not allowed')];
  if (verdict === 'allowed') return privacy ? ['◐', t('With consent')] : ['✓', t('Allowed')];
  if (verdict === 'depends') return ['?', t('It depends')];
  return ['△', direct ? t('In part') : t('Only indirectly')];
}

function denialOf({ deniedBy, rule }: MatrixCell): string {
  if (deniedBy === 'source') return t('The gateway has no such data');
  if (deniedBy === 'others-only') return t('Allowed only to others');
  if (deniedBy === 'model') return t('A rule does not fit the fields');
  if (deniedBy === 'xacml') return t('XACML does not permit it');
  return rule === null ? t('No rule allows it') : t('A rule bars it');
}
