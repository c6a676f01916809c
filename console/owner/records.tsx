import type { VNode } from 'preact';
import { save } from '../api.js';
import { usePaging, useRoute } from '../hooks.js';
import { Badge, Banner, Empty, Loaded } from '../parts/feedback.js';
import { Card, Page, Pager } from '../parts/layout.js';
import { moment, place, stateName } from '../words/formats.js';
import { language, t } from '../words/language.js';
import { type Recipient, RecipientCards } from './recipients.js';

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
          <>
            {incomplete && <Banner tone="warn">{t('Part of the record was lost, so this list may lack some.')}</Banner>}
            {items.length === 0 && (
              <Card>
                <Empty>{t('Nobody has received your data.')}</Empty>
              </Card>
            )}
            <RecipientCards items={items}>
              {(some) => some.map((item) => <Receiver {...item} {...namesOf(item)} />)}
            </RecipientCards>
            <Pager paging={paging} next={next} />
          </>
        )}
      </Loaded>
    </Page>
  );
}

function Receiver({
  application,
  country,
  data,
  purpose,
  emergency,
  reported,
  received,
  first,
  last,
}: Recipient & { data: string; purpose: string }): VNode {
  const [from, to] = [moment(received?.first ?? first), moment(received?.last ?? last)];
  return (
    <div class="choice">
      <div>
        <h3>
          {application} · {place(country)}
        </h3>
        <p>
          {data} · {purpose}
        </p>
        {reported && <small>{t('From the cache, on the platform’s word')}</small>}
        {emergency !== undefined && (
          <Banner tone="warn">
            <strong>{t('Read in an emergency, without asking you.')}</strong> {t('The reason given: {0}', emergency)}
          </Banner>
        )}
        <small>{from === to ? to : t('{0} to {1}', from, to)}</small>
      </div>
    </div>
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
