import type { ComponentChildren, VNode } from 'preact';
import { useState } from 'preact/hooks';
import { call, type Output } from '../api.js';
import { usePaging, useRoute, useSettled } from '../hooks.js';
import { Banner, Empty, Loaded, ServerText } from '../parts/feedback.js';
import { TextField } from '../parts/fields.js';
import { Card, Confirm, Page, Pager } from '../parts/layout.js';
import { moment, place, roleName } from '../words/formats.js';
import { t } from '../words/language.js';
import { ReasonField } from './reason-field.js';

type Pending = Output<'GET /api/requests'>['items'][number];

export function RequestsPage(): VNode {
  const [search, setSearch] = useState('');
  const filter = { search: useSettled(search) };
  const paging = usePaging<number>(filter);
  const requests = useRoute('GET /api/requests', { ...filter, offset: paging.cursor });
  const [deciding, setDeciding] = useState<{ request: Pending; approve: boolean }>();
  return (
    <Page
      title={t('Certificate requests')}
      lead={t("Anyone can send a request. Have the applicant confirm its key's fingerprint before you approve.")}
    >
      <div class="filters">
        <TextField type="search" label={t('Search')} value={search} onChange={setSearch} />
      </div>
      <Loaded from={requests}>
        {({ items, next }) => (
          <>
            {items.length === 0 && (
              <Card>
                <Empty>{t('No request awaits a decision.')}</Empty>
              </Card>
            )}
            {items.map((request) => (
              <Card key={request.id} title={`${request.name} · ${roleName(request.role)}`}>
                <Terms {...request} />
                <div class="actions">
                  <button class="primary" onClick={() => setDeciding({ request, approve: true })}>
                    {t('Approve')}
                  </button>
                  <button onClick={() => setDeciding({ request, approve: false })}>{t('Reject')}</button>
                </div>
              </Card>
            ))}
            <Pager paging={paging} next={next} />
          </>
        )}
      </Loaded>
      {deciding && <Decide {...deciding} onDone={requests.reload} onClose={() => setDeciding(undefined)} />}
    </Page>
  );
}

function Terms({ id, type, addresses, hosts, keyFingerprint, receivedAt, allowed, leftOut }: Pending): VNode {
  const terms: [string, ComponentChildren][] = [
    [t('Received'), moment(receivedAt)],
    [t('Request id'), <code>{id}</code>],
    [t('Key fingerprint'), <code>{keyFingerprint}</code>],
    [t('Application type'), type],
    [t('Calls from'), addresses.join(', ')],
    [t('Serves at'), hosts.join(', ')],
    [
      t('Would get'),
      Object.entries(allowed)
        .map(([country, dataIds]) => `${place(country)}: ${dataIds.join(', ')}`)
        .join('; '),
    ],
    [t('Left out'), leftOut.length > 0 && <ServerText message={leftOut.join('\n')} />],
  ];
  return (
    <dl>
      {terms
        .filter(([, value]) => value)
        .map(([term, value]) => (
          <>
            <dt>{term}</dt>
            <dd>{value}</dd>
          </>
        ))}
    </dl>
  );
}

function Decide({
  request,
  approve,
  onDone,
  onClose,
}: {
  request: Pending;
  approve: boolean;
  onDone: () => void;
  onClose: () => void;
}): VNode {
  const [reason, setReason] = useState('');
  const { id, name, replaces, keyFingerprint } = request;
  if (!approve) {
    return (
      <Confirm
        danger
        title={t('Reject the request of {0}?', name)}
        verb={t('Reject')}
        ready={reason.trim() !== ''}
        work={() => call('POST /api/requests/reject', { id, reason }).then(onDone)}
        onClose={onClose}
      >
        <TextField label={t('Reason, which the applicant is told')} value={reason} onChange={setReason} />
      </Confirm>
    );
  }
  return (
    <Confirm
      title={t('Certify {0}?', name)}
      verb={t('Approve')}
      work={() => call('POST /api/requests/approve', { id, replace: replaces, reason }).then(onDone)}
      onClose={onClose}
    >
      <p>
        {t('Key fingerprint')}: <code>{keyFingerprint}</code>
      </p>
      {replaces && (
        <Banner tone="warn">
          {t('Another key holds a live certificate of this name. Approving ends that one in a day.')}
        </Banner>
      )}
      <ReasonField value={reason} onChange={setReason} />
    </Confirm>
  );
}
