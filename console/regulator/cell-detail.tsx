import type { VNode } from 'preact';
import type { Input, Output } from '../api.js';
import { useRoute } from '../hooks.js';
import { Badge, Loaded, ServerText } from '../parts/feedback.js';
import { Listing } from '../parts/layout.js';
import { restrictionWords, saying, tableName } from '../words/formats.js';
import { t } from '../words/language.js';
import { dependence, noteName, rowWords } from '../words/summary.js';

type Question = Input<'GET /api/matrix/cell'>;
type Line = Output<'GET /api/matrix/callers'>['callers'][number];

/** What each kind of caller in one cell gets, and the table rows that speak of it. */
export function CellDetail(question: Question): VNode {
  const detail = useRoute('GET /api/matrix/callers', question);
  return (
    <div class="stack">
      <Loaded from={detail}>
        {({ cell, callers }) => (cell.deniedBy === 'tables' ? null : <Callers lines={callers} />)}
      </Loaded>
      <TableRows {...question} />
    </div>
  );
}

function Callers({ lines }: { lines: Line[] }): VNode {
  const hasNamed = lines.some(({ applications, roles }) => applications.length + roles.length > 0);
  const whoOf = ({ kind, applications, roles, credential = [] }: Line): string =>
    [
      applications.slice(0, 10).join(', ') + (applications.length > 10 ? ', …' : ''),
      ...roles.map((names) => t('role {0}', names.join(' / '))),
      ...credential.map((attribute) => t('proof of {0}', attribute)),
      kind === 'platform' && t('Platform'),
      kind === 'group' && t('Members of a group'),
    ]
      .filter(Boolean)
      .join(' · ') || (hasNamed ? t('Other applications') : t('Any application'));
  return (
    <Listing
      label={t('Who gets what')}
      items={lines}
      empty=""
      columns={[
        [
          t('Who'),
          (line) => (
            <>
              {whoOf(line)}
              {line.way === 'delegation' && <small>{t('By delegation, and no more than its holder has')}</small>}
            </>
          ),
        ],
        [t('Gets'), (line) => <Gets line={line} />],
        [
          t('Rule'),
          ({ rules, othersOnly }) =>
            rules.length === 0 ? (
              '–'
            ) : (
              <>
                {othersOnly && <small>{t('These allow it only to others:')}</small>}
                {rules.map((rule) => (
                  <Cited {...rule} isLine />
                ))}
              </>
            ),
        ],
      ]}
    />
  );
}

function Gets({ line }: { line: Line }): VNode {
  const { gets, dependsOn, needsConsent, emergency, rows, detail } = line;
  const badge = {
    rows: <Badge tone="good">{t('Gets the rows')}</Badge>,
    figures: <Badge tone="warn">{t('Figures only')}</Badge>,
    nothing: <Badge tone="bad">{t('Not allowed')}</Badge>,
    unknown: <Badge tone="plain">{t('It depends')}</Badge>,
  }[gets];
  const isGiven = gets === 'rows' || gets === 'figures';
  const notes = [
    dependsOn.length > 0 && dependence(dependsOn),
    ...(isGiven
      ? [
          rowWords(rows) && t('Rows: {0}', rowWords(rows)),
          ...restrictionWords(line),
          needsConsent && t('Needs consent'),
        ]
      : []),
    emergency && noteName('emergency'),
  ];
  return (
    <>
      {badge}
      {notes.filter(Boolean).map((note) => (
        <small>{note}</small>
      ))}
      {gets === 'nothing' && (
        <small>
          <ServerText message={detail} />
        </small>
      )}
    </>
  );
}

function Cited({ rule, folder, file, row, isLine }: Line['rules'][number] & { isLine?: boolean }): VNode {
  return (
    <div>
      {rule}
      <small>
        {folder === 'national' ? t('National') : t('Local')} ·{' '}
        {isLine ? t('{0}, line {1}', file, row) : t('{0}, row {1}', file, row)}
      </small>
    </div>
  );
}

function TableRows(question: Question): VNode {
  const rows = useRoute('GET /api/matrix/cell', question);
  return (
    <Loaded from={rows}>
      {(all) => (
        <div>
          <Listing
            label={t('Rules')}
            items={all}
            empty={t('No rule speaks of this, so it is not allowed.')}
            columns={[
              [t('Table'), ({ table }) => tableName(table)],
              [t('Rule'), (row) => <Cited {...row} />],
              [t('Says'), ({ says, table }) => saying(table === 'cache' && says === '0' ? 'never' : says)],
              [t('Outcome'), ({ wins }) => (wins ? <Badge tone="plain">{t('Decides')}</Badge> : t('Not stricter'))],
            ]}
          />
          <p class="footnote">{t('In each table the strictest row decides. Rules and XACML can only narrow that.')}</p>
        </div>
      )}
    </Loaded>
  );
}
