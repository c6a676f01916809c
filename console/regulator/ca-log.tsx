import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { CaLogItem } from '../../protocol/console/ca-routes.js';
import type { Output } from '../api.js';
import { usePaging, useRoute, useSettled } from '../hooks.js';
import { Badge, Banner, Loaded } from '../parts/feedback.js';
import { TextField } from '../parts/fields.js';
import { Card, Dialog, Listing, Page, Pager } from '../parts/layout.js';
import { decisionName, revocationNames } from '../words/decisions.js';
import { moment } from '../words/formats.js';
import { t } from '../words/language.js';

export function CaLogPage(): VNode {
  const [search, setSearch] = useState('');
  const filter = { search: useSettled(search) };
  const paging = usePaging<number>(filter);
  const log = useRoute('GET /api/ca/log', { ...filter, before: paging.cursor });
  const [shown, setShown] = useState<CaLogItem>();
  return (
    <Page title={t('CA log')} lead={t('What this CA has decided: who, when and why.')}>
      {log.value && <Chain {...log.value} />}
      <div class="filters">
        <TextField type="search" label={t('Search')} value={search} onChange={setSearch} />
      </div>
      <Card>
        <Loaded from={log}>
          {({ items, next }) => (
            <>
              <Listing
                label={t('CA log')}
                items={items}
                empty={t('No entry matches.')}
                columns={[
                  [
                    t('Entry'),
                    (item) => (
                      <>
                        <button class="link" aria-haspopup="dialog" onClick={() => setShown(item)}>
                          #{item.index}
                        </button>{' '}
                        {item.fault && (
                          <Badge tone="bad">{item.fault === 'gap' ? t('After a gap') : t('Altered')}</Badge>
                        )}
                      </>
                    ),
                  ],
                  [t('When'), ({ at }) => at && <time>{moment(at)}</time>],
                  [t('Who'), ({ by }) => (by === 'automatic' ? t('Automatic') : by)],
                  [
                    t('What'),
                    ({ action = '', subject }) => (
                      <>
                        {decisionName(action)}
                        <small>{subject}</small>
                      </>
                    ),
                  ],
                  [t('Reason'), (item) => <Reason {...item} />],
                ]}
              />
              <Pager paging={paging} next={next} />
            </>
          )}
        </Loaded>
      </Card>
      {shown && (
        <Dialog title={`#${shown.index}`} onClose={() => setShown(undefined)}>
          <pre lang="en">{JSON.stringify(shown, null, 2)}</pre>
        </Dialog>
      )}
    </Page>
  );
}

function Chain({ firstFault, entries, head, checkedAt }: Output<'GET /api/ca/log'>): VNode | null {
  if (firstFault) {
    const { index, fault } = firstFault;
    return (
      <Banner tone="bad">
        <strong>
          {t(
            fault === 'gap' ? 'Entries are missing before entry #{0}.' : 'Entry #{0} has been changed.',
            String(index),
          )}
        </strong>
      </Banner>
    );
  }
  return head === null ? null : (
    <Card title={t('Verification')}>
      <p>
        {t('Each of the {0} entries follows from the one before. The CA’s own check, {1}.', entries, moment(checkedAt))}
      </p>
      <p class="footnote">
        {t('Keep the last hash. If a later search does not find it, the log was cut short, rewritten or restored.')}{' '}
        <code>{head}</code>
      </p>
    </Card>
  );
}

function Reason({ action, reason, details }: CaLogItem): VNode {
  const note = details?.['note'];
  return (
    <span class="long">
      {(action === 'revoke' && revocationNames().find(([code]) => code === reason)?.[1]) || (reason ?? '–')}
      {typeof note === 'string' && <small>{note}</small>}
    </span>
  );
}
