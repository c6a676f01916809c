import type { VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { Preview } from '../../protocol/console/policy-routes.js';
import { call } from '../api.js';
import { usePaging, useRoute, useSettled } from '../hooks.js';
import type { PageProps } from '../page-props.js';
import { Badge, Banner, Loaded, ServerText } from '../parts/feedback.js';
import { TextField } from '../parts/fields.js';
import { Card, Confirm, Listing, Page, Pager } from '../parts/layout.js';
import { moment } from '../words/formats.js';
import { t } from '../words/language.js';
import { ChangesView } from './changes.js';
import { ReasonField } from './reason-field.js';

export function HistoryPage({ party }: PageProps): VNode {
  const [search, setSearch] = useState('');
  const filter = { search: useSettled(search) };
  const paging = usePaging<number>(filter);
  const history = useRoute('GET /api/policy/history', { ...filter, offset: paging.cursor });
  const [chosen, setChosen] = useState<number>();
  return (
    <Page
      title={t('History')}
      lead={t('A rollback makes a new version with the old tables. Consent is never rolled back.')}
    >
      <div class="filters">
        <TextField type="search" label={t('Search')} value={search} onChange={setSearch} />
      </div>
      <Card>
        <Loaded from={history}>
          {({ items, next, inForce }) => (
            <>
              <Listing
                label={t('History')}
                items={items}
                empty={t('There is no such version.')}
                columns={[
                  [t('Version'), ({ version }) => version],
                  [t('When'), ({ loadedAt }) => <time>{moment(loadedAt)}</time>],
                  [
                    t('Origin'),
                    ({ origin }) => (
                      <span class="long" lang="en">
                        {origin}
                      </span>
                    ),
                  ],
                  [
                    t('State'),
                    ({ version }) =>
                      version === inForce ? (
                        <Badge tone="good">{t('In force')}</Badge>
                      ) : (
                        <button onClick={() => setChosen(version)}>{t('Roll back to {0}', version)}</button>
                      ),
                  ],
                ]}
              />
              <Pager paging={paging} next={next} />
            </>
          )}
        </Loaded>
      </Card>
      {chosen !== undefined && (
        <Rollback
          version={chosen}
          atCa={party.role === 'ca'}
          onClose={() => {
            setChosen(undefined);
            history.reload();
          }}
        />
      )}
    </Page>
  );
}

function Rollback({ version, atCa, onClose }: { version: number; atCa: boolean; onClose: () => void }): VNode {
  const [state, setState] = useState<{ value?: { preview: Preview; basedOn: number }; error?: unknown }>({});
  const [reason, setReason] = useState('');
  const look = async (): Promise<void> => {
    const { tables, rules, xacml, inForce } = await call('GET /api/policy', { version });
    setState({
      value: { preview: await call('POST /api/policy/preview', { tables, rules, xacml }), basedOn: inForce },
    });
  };
  const reload = (): void => void look().catch((error: unknown) => setState({ error }));
  useEffect(reload, []);
  const errors = state.value?.preview.errors;
  return (
    <Confirm
      title={t('Roll back to {0}', version)}
      verb={t('Roll back')}
      ready={errors?.length === 0}
      work={() => call('POST /api/policy/rollback', { version, basedOn: state.value!.basedOn, reason })}
      onClose={onClose}
    >
      <Loaded from={{ ...state, reload }}>
        {({ preview }) =>
          preview.errors[0] ? (
            <Banner tone="bad">
              <ServerText message={preview.errors[0].message} />
            </Banner>
          ) : (
            <ChangesView preview={preview} />
          )
        }
      </Loaded>
      {atCa && <ReasonField value={reason} onChange={setReason} />}
    </Confirm>
  );
}
