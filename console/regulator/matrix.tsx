import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Matrix } from '../../protocol/console/report-routes.js';
import { useRoute } from '../hooks.js';
import type { PageProps } from '../page-props.js';
import { Banner, Empty, Loaded } from '../parts/feedback.js';
import { SelectField, TextField } from '../parts/fields.js';
import { Card, Dialog, Page, Scroller } from '../parts/layout.js';
import { dataName, moment, place, typeName } from '../words/formats.js';
import { t } from '../words/language.js';
import { CellDetail } from './cell-detail.js';
import { GatewayField } from './scope.js';
import { Verdict, verdictClass } from './verdict.js';

interface Picked {
  label: string;
  country: string;
  dataId: string;
}

export function MatrixPage({ party }: PageProps): VNode {
  const [gateway, setGateway] = useState('');
  const [type, setType] = useState<string>();
  const [when, setWhen] = useState('');
  const [picked, setPicked] = useState<Picked>();
  const at = when === '' ? undefined : (new Date(when).toJSON() ?? when);
  const matrix = useRoute('GET /api/matrix', { gateway, type, at });
  const types = matrix.value?.types ?? [type ?? '*'];

  return (
    <Page
      title={t('Who may receive what')}
      lead={t('What applications in each country may have. Choose a cell to see the rules behind it.')}
    >
      <div class="filters">
        <GatewayField party={party} value={gateway} onChange={setGateway} none={t('Basic policy alone')} />
        <SelectField
          label={t('Application type')}
          value={matrix.value?.type ?? types[0]!}
          onChange={setType}
          options={types.map((one) => [one, typeName(one, types.length > 1)])}
        />
        <TextField type="datetime-local" label={t('As it stood at (blank for now)')} value={when} onChange={setWhen} />
      </div>
      <Card>
        <Loaded from={matrix}>{(value) => <MatrixTable matrix={value} onPick={setPicked} />}</Loaded>
      </Card>
      {picked && matrix.value && (
        <Dialog title={`${place(picked.label)} · ${dataName(picked.dataId)}`} onClose={() => setPicked(undefined)}>
          <CellDetail
            gateway={gateway}
            at={matrix.value.at}
            type={matrix.value.type}
            country={picked.country}
            dataId={picked.dataId}
          />
        </Dialog>
      )}
    </Page>
  );
}

export function MatrixTable({ matrix, onPick }: { matrix: Matrix; onPick?: (picked: Picked) => void }): VNode {
  const { national, local } = matrix.versions;
  if (national === null) return <Empty>{t('No basic policy was in force then, so nothing could leave.')}</Empty>;
  return (
    <>
      {matrix.tablesOnly && (
        <Banner tone="warn">
          {t('This gateway is of an earlier release, and tells only its tables. Its rules and XACML may allow less.')}
        </Banner>
      )}
      <Scroller label={t('Matrix')}>
        <table class="matrix">
          <thead>
            <tr>
              <th scope="col">{t('Destination')}</th>
              {matrix.dataIds.map((dataId) => (
                <th scope="col">{dataName(dataId)}</th>
              ))}
            </tr>
          </thead>
          <tbody>
            {matrix.rows.map(({ label, countries, cells }) => (
              <tr>
                <th scope="row">{place(label)}</th>
                {cells.map((cell, column) => {
                  const kind = verdictClass(cell);
                  const pick = (): void => onPick?.({ label, country: countries[0]!, dataId: matrix.dataIds[column]! });
                  return (
                    <td>
                      {onPick ? (
                        <button class={kind} aria-haspopup="dialog" onClick={pick}>
                          <Verdict cell={cell} />
                        </button>
                      ) : (
                        <div class={kind}>
                          <Verdict cell={cell} />
                        </div>
                      )}
                    </td>
                  );
                })}
              </tr>
            ))}
          </tbody>
        </table>
      </Scroller>
      <p class="footnote">
        {moment(matrix.at)} · {t('Basic policy version {0}', national)}
        {local !== null && ` · ${t('Local version {0}', local)}`}
      </p>
    </>
  );
}
