import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { call, type Output } from '../api.js';
import { usePaging, useRoute, useSettled } from '../hooks.js';
import { Loaded } from '../parts/feedback.js';
import { TextField } from '../parts/fields.js';
import { Card, Confirm, Listing, Page, Pager } from '../parts/layout.js';
import { moment, place, saying } from '../words/formats.js';
import { t } from '../words/language.js';
import { DelegationTrees } from './delegations.js';

type GrantItem = Output<'GET /api/grants'>['items'][number];

export function GrantsPage(): VNode {
  const [search, setSearch] = useState('');
  const filter = { search: useSettled(search) };
  const paging = usePaging<number>(filter);
  const grants = useRoute('GET /api/grants', { ...filter, offset: paging.cursor });
  const delegations = useRoute('GET /api/delegations', {});
  const [chosen, setChosen] = useState<GrantItem>();
  return (
    <Page title={t('Live grants')} lead={t('The tokens that applications hold now.')}>
      <div class="filters">
        <TextField type="search" label={t('Search')} value={search} onChange={setSearch} />
      </div>
      <Card>
        <Loaded from={grants}>
          {({ items, next }) => (
            <>
              <Listing
                label={t('Live grants')}
                items={items}
                empty={t('There is no such grant.')}
                columns={[
                  [
                    t('Application'),
                    ({ application, type }) => (
                      <>
                        {application}
                        <small>{type}</small>
                      </>
                    ),
                  ],
                  [t('Country'), ({ country }) => place(country)],
                  [
                    t('Data'),
                    ({ dataId, privacy }) => (
                      <>
                        {dataId}
                        <small>{saying(privacy ? 'privacy' : 'non-privacy')}</small>
                      </>
                    ),
                  ],
                  [t('Grant'), ({ grant }) => <code>{grant.slice(0, 8)}</code>],
                  [t('Ends'), ({ expiresAt }) => <time>{moment(expiresAt)}</time>],
                  [t('Action'), (item) => <button onClick={() => setChosen(item)}>{t('Revoke')}</button>],
                ]}
              />
              <Pager paging={paging} next={next} />
            </>
          )}
        </Loaded>
      </Card>
      <DelegationTrees delegations={delegations} />
      {chosen && (
        <Confirm
          danger
          title={t('Revoke the token of {0}?', chosen.application)}
          verb={t('Revoke')}
          work={() =>
            call('POST /api/grants/revoke', { grant: chosen.grant }).then(grants.reload).then(delegations.reload)
          }
          onClose={() => setChosen(undefined)}
        >
          <p>
            {t(
              'Its queries stop at once, for all data under this token. It may ask for a new one, unless you also tighten the tables.',
            )}
          </p>
        </Confirm>
      )}
    </Page>
  );
}
