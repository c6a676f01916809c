import type { VNode } from 'preact';
import { download, type Input } from '../api.js';
import { useRoute } from '../hooks.js';
import type { PageProps } from '../page-props.js';
import { Loaded } from '../parts/feedback.js';
import { ActionButton } from '../parts/fields.js';
import { Card, Page } from '../parts/layout.js';
import { moment, place, typeName } from '../words/formats.js';
import { t } from '../words/language.js';
import { FlowsView } from './flows.js';
import { LogFaults, Verification } from './log-state.js';
import { MatrixTable } from './matrix.js';
import { useDays } from './scope.js';

export function ReportPage({ party }: PageProps): VNode {
  const { between, days, isReversed, fields, ifOrdered } = useDays();
  const at = between.to !== undefined && Date.parse(between.to) < Date.now() ? between.to : undefined;
  const gateways = useRoute('GET /api/gateways', {});
  const states = useRoute('GET /api/log/state', {});
  const workbook = (): Promise<void> => download('GET /api/report.xlsx', { ...between, at }, 'sekisho-report.xlsx');
  return (
    <Page
      title={t('Cross-border transfer report')}
      lead={`${party.name} · ${place(party.country)} · ${t('{0} to {1}', days[0] || t('The start'), days[1] || moment(new Date().toISOString()))}`}
      actions={
        !isReversed && (
          <>
            <button onClick={() => print()}>{t('Print')}</button>
            <ActionButton kind="primary" work={workbook}>
              {t('Export to Excel')}
            </ActionButton>
          </>
        )
      }
    >
      <LogFaults states={states} />
      <div class="filters">{fields}</div>
      <Card title={t('Data flows')}>{ifOrdered(<FlowsView {...between} />)}</Card>
      <Verification party={party} states={states} />
      {party.role === 'ca' && <Matrices name={t('Basic policy alone')} at={at} />}
      <Loaded from={gateways}>
        {(names) => names.map((name) => <Matrices key={name} name={name} gateway={name} at={at} />)}
      </Loaded>
    </Page>
  );
}

/** The first type's matrix names the other types, each of which then gets its own. */
function Matrices({ name, ...asked }: Input<'GET /api/matrix'> & { name: string }): VNode {
  const matrix = useRoute('GET /api/matrix', asked);
  const { type, types = [] } = matrix.value ?? {};
  return (
    <>
      <Card title={type === undefined ? name : `${name} · ${typeName(type, types.length > 1)}`}>
        <Loaded from={matrix}>{(value) => <MatrixTable matrix={value} />}</Loaded>
      </Card>
      {asked.type === undefined &&
        types.slice(1).map((other) => <Matrices key={other} name={name} {...asked} type={other} />)}
    </>
  );
}
