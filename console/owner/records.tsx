import type { VNode } from 'preact';
import { save } from '../api.js';
import { usePaging, useRoute } from '../hooks.js';
import { Badge, Banner, Empty, Loaded } from '../parts/feedback.js';
import { Card, Page, Pager } from '../parts/layout.js';
import { moment, place, stateName } from '../words/formats.js';
import { language, t } from '../words/language.js';

/** Data IDs and types by the plain names that the notice gives them. */
function usePlainNames(): (item: { type: string; dataId: string }) => { data: string; purpose: string } {
  const choices = useRoute('GET /api/owner/consent', { language: language() }).value?.choices ?? [];
  return ({ type, dataId }) => ({
    data: choices.find((one) => one.dataId === dataId)?.dataName ?? dataId,
    purpose: choices.find((one) => one.type === type)?.purpose ?? type,
  });
}

export function ReceivedPage(): VNode {
  const paging = usePaging<number>();
  const recipients = useRoute('GET /api/owner/recipients', { offset: paging.cursor });
  const namesOf = usePlainNames();
  return (
    <Page
      title={t('Who has received your data')}
      lead={t('Withdrawing stops further sharing. It cannot take back what has been received.')}
    >
      <Loaded from={recipients}>
        {({ items, next, incomplete }) => (
          <Card>
            {incomplete && <Banner tone="warn">{t('Part of the record was lost, so this list may lack some.')}</Banner>}
            {items.length === 0 && <Empty>{t('Nobody has received your data.')}</Empty>}
            {items.map((item) => (
              <div class="choice">
                <div>
                  <h2>
                    {item.application} · {place(item.country)}
                  </h2>
                  <p>
                    {namesOf(item).data} · {namesOf(item).purpose}
                  </p>
                  {item.aggregated && <small>{t("Only as part of statistics, with other people's data")}</small>}
                  {item.emergency !== undefined && (
                    <Banner tone="warn">
                      <strong>{t('Read in an emergency, without asking you.')}</strong>{' '}
                      {t('The reason given: {0}', item.emergency)}
                    </Banner>
                  )}
                  <small>
                    {moment(item.first) === moment(item.last)
                      ? moment(item.last)
                      : t('{0} times, from {1} to {2}', item.pages, moment(item.first), moment(item.last))}
                  </small>
                </div>
              </div>
            ))}
            <Pager paging={paging} next={next} />
          </Card>
        )}
      </Loaded>
    </Page>
  );
}

export function ReceiptsPage(): VNode {
  const paging = usePaging<number>();
  const receipts = useRoute('GET /api/owner/receipts', { offset: paging.cursor });
  const namesOf = usePlainNames();
  return (
    <Page title={t('Your receipts')} lead={t('A signed record of each decision, which you can keep as proof.')}>
      <Loaded from={receipts}>
        {({ items, next }) => (
          <Card>
            {items.length === 0 && <Empty>{t('You have not decided anything yet.')}</Empty>}
            {items.map((item) => (
              <div class="choice">
                <div>
                  <h2 id={item.id}>
                    {namesOf(item).data}{' '}
                    <Badge tone={item.state === 'given' ? 'good' : 'plain'}>{stateName(item.state)}</Badge>
                  </h2>
                  <p>{namesOf(item).purpose}</p>
                  <small>
                    {[
                      moment(item.at),
                      item.coarse && t('Only coarsely'),
                      item.countries && t('Countries: {0}', item.countries.length),
                      item.until && t('until {0}', moment(item.until)),
                    ]
                      .filter(Boolean)
                      .join(' · ')}
                  </small>
                </div>
                <button aria-describedby={item.id} onClick={() => save(`${item.receipt}\n`, `receipt-${item.id}.jwt`)}>
                  {t('Save')}
                </button>
              </div>
            ))}
            <Pager paging={paging} next={next} />
          </Card>
        )}
      </Loaded>
    </Page>
  );
}
