import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { call, type Output } from '../api.js';
import { useFreshness, useRoute } from '../hooks.js';
import { Badge, Loaded } from '../parts/feedback.js';
import { SelectField, TextField } from '../parts/fields.js';
import { Card, Confirm, Dialog, Listing, Page } from '../parts/layout.js';
import { QrCode } from '../parts/qr-code.js';
import { moment } from '../words/formats.js';
import { t } from '../words/language.js';

type Devices = Output<'GET /api/owner/devices'>;

export function DevicesPage(): VNode {
  const devices = useRoute('GET /api/owner/devices', {});
  const [adding, setAdding] = useState(false);
  const [added, setAdded] = useState<Output<'POST /api/owner/devices'>>();
  const [revoking, setRevoking] = useState<Devices['items'][number]>();
  useFreshness(devices.reload);
  const states = {
    invited: <Badge tone="warn">{t('Not connected yet')}</Badge>,
    lapsed: <Badge tone="plain">{t('Its code has ended')}</Badge>,
    enrolled: <Badge tone="good">{t('Connected')}</Badge>,
    revoked: <Badge tone="plain">{t('Disconnected')}</Badge>,
  };
  const types = devices.value?.types ?? [];
  return (
    <Page
      title={t('Devices')}
      lead={t('These may store readings in your name. Who gets the readings is what you decide under Sharing.')}
      actions={
        types.length > 0 && (
          <button class="primary" onClick={() => setAdding(true)}>
            {t('Add a device')}
          </button>
        )
      }
    >
      <Card>
        <Loaded from={devices}>
          {({ items }) => (
            <Listing
              label={t('Devices')}
              items={items}
              empty={t('You have no device.')}
              columns={[
                [
                  t('Device'),
                  ({ id, label, type }) => (
                    <>
                      {label || id}
                      <small>
                        {type} · {id}
                      </small>
                    </>
                  ),
                ],
                [t('Added'), ({ addedAt }) => <time>{moment(addedAt)}</time>],
                [t('State'), ({ state }) => states[state]],
                [
                  t('Action'),
                  (item) =>
                    item.state !== 'revoked' && (
                      <button
                        aria-label={`${t('Disconnect')} ${item.label || item.id}`}
                        onClick={() => setRevoking(item)}
                      >
                        {t('Disconnect')}
                      </button>
                    ),
                ],
              ]}
            />
          )}
        </Loaded>
      </Card>
      {adding && <AddDevice types={types} onAdded={setAdded} onClose={() => setAdding(false)} />}
      {added && !adding && (
        <Dialog
          title={t('Give this code to the device')}
          onClose={() => {
            setAdded(undefined);
            devices.reload();
          }}
        >
          <div class="stack">
            <QrCode text={added.code} label={t('The code, to be scanned')} />
            <code class="secret">{added.code}</code>
            <p>{t('It works once, until {0}, and cannot be shown again.', moment(added.until))}</p>
          </div>
        </Dialog>
      )}
      {revoking && (
        <Confirm
          danger
          title={t('Disconnect {0}?', revoking.label || revoking.id)}
          verb={t('Disconnect')}
          work={() => call('POST /api/owner/devices/revoke', { id: revoking.id }).then(devices.reload)}
          onClose={() => setRevoking(undefined)}
        >
          <p>{t('It can store nothing more, from this moment. Its earlier readings stay.')}</p>
        </Confirm>
      )}
    </Page>
  );
}

function AddDevice({
  types,
  onAdded,
  onClose,
}: {
  types: Devices['types'];
  onAdded: (added: Output<'POST /api/owner/devices'>) => void;
  onClose: () => void;
}): VNode {
  const [type, setType] = useState(types[0]!.type);
  const [label, setLabel] = useState('');
  return (
    <Confirm
      title={t('Add a device')}
      verb={t('Add')}
      work={() => call('POST /api/owner/devices', { type, label: label.trim() || undefined }).then(onAdded)}
      onClose={onClose}
    >
      <SelectField
        label={t('Kind')}
        value={type}
        onChange={setType}
        options={types.map((one) => [one.type, `${one.type} (${one.dataIds.join(', ')})`])}
      />
      <TextField label={t('Your name for it')} value={label} onChange={setLabel} />
    </Confirm>
  );
}
