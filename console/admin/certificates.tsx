import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { call, type Input, type Output } from '../api.js';
import { usePaging, useRoute, useSettled } from '../hooks.js';
import { Badge, Loaded } from '../parts/feedback.js';
import { SelectField, TextField } from '../parts/fields.js';
import { Card, Confirm, Listing, Page, Pager } from '../parts/layout.js';
import { revocationNames } from '../words/decisions.js';
import { moment, roleName } from '../words/formats.js';
import { t } from '../words/language.js';
import { ReasonField } from './reason-field.js';

type Held = Output<'GET /api/certificates'>['items'][number];
type Reason = Input<'POST /api/certificates/revoke'>['reason'];

export function CertificatesPage(): VNode {
  const [search, setSearch] = useState('');
  const filter = { search: useSettled(search) };
  const paging = usePaging<number>(filter);
  const certificates = useRoute('GET /api/certificates', { ...filter, offset: paging.cursor });
  const [chosen, setChosen] = useState<Held>();
  const [reason, setReason] = useState<Reason>('privilegeWithdrawn');
  const [note, setNote] = useState('');
  return (
    <Page title={t('Certificates')} lead={t("Each party's last certificate.")}>
      <div class="filters">
        <TextField type="search" label={t('Search')} value={search} onChange={setSearch} />
      </div>
      <Card>
        <Loaded from={certificates}>
          {({ items, next }) => (
            <>
              <Listing
                label={t('Certificates')}
                items={items}
                empty={t('There is no such certificate.')}
                columns={[
                  [
                    t('Name'),
                    ({ name, role }) => (
                      <>
                        {name}
                        <small>{roleName(role)}</small>
                      </>
                    ),
                  ],
                  [t('Serial number'), ({ serial }) => <code>{serial}</code>],
                  [t('Ends'), ({ expiresAt }) => <time>{moment(expiresAt)}</time>],
                  [
                    t('Action'),
                    (held) =>
                      held.revokedAt ? (
                        <Badge tone="bad">{t('Revoked {0}', moment(held.revokedAt))}</Badge>
                      ) : (
                        <button onClick={() => setChosen(held)}>{t('Revoke')}</button>
                      ),
                  ],
                ]}
              />
              <Pager paging={paging} next={next} />
            </>
          )}
        </Loaded>
      </Card>
      {chosen && (
        <Confirm
          danger
          title={t('Revoke the certificate of {0}?', chosen.name)}
          verb={t('Revoke')}
          work={() =>
            call('POST /api/certificates/revoke', { name: chosen.name, role: chosen.role, reason, note }).then(
              certificates.reload,
            )
          }
          onClose={() => {
            setChosen(undefined);
            setNote('');
          }}
        >
          <p>{t('It is refused everywhere within five seconds. This cannot be undone.')}</p>
          <SelectField
            label={t('Reason')}
            value={reason}
            onChange={(value) => setReason(value as Reason)}
            options={revocationNames().filter(([code]) => code !== 'superseded')}
          />
          <ReasonField value={note} onChange={setNote} />
        </Confirm>
      )}
    </Page>
  );
}
