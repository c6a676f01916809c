import type { VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { Share } from '../../protocol/console/personal-routes.js';
import { call, type Output } from '../api.js';
import { useFreshness, useRoute } from '../hooks.js';
import { Badge, Banner, Loaded } from '../parts/feedback.js';
import { ActionButton, SelectField, TextField } from '../parts/fields.js';
import { Card, Confirm, Dialog, Page } from '../parts/layout.js';
import { QrCode } from '../parts/qr-code.js';
import { place } from '../words/formats.js';
import { language, t } from '../words/language.js';
import { ShareForm } from './share-form.js';

export type Store = Output<'GET /api/owner/attributes'>;
export type OwnAttribute = Store['attributes'][number];

export function AttributesPage(): VNode {
  const store = useRoute('GET /api/owner/attributes', { language: language() });
  const [code, setCode] = useState<Output<'POST /api/owner/code'>>();
  useFreshness(store.reload);
  return (
    <Page
      title={t('About you')}
      lead={t(
        'Show a code at a counter, and that vendor gets only what you share with it. It is not told who you are.',
      )}
      actions={
        <ActionButton kind="primary" work={() => call('POST /api/owner/code', {}).then(setCode)}>
          {t('Show a code')}
        </ActionButton>
      }
    >
      <Loaded from={store}>
        {(held) => (
          <>
            {held.proposals.length > 0 && <Proposals store={held} reload={store.reload} />}
            {held.attributes.map((attribute) => (
              <AttributeCard
                key={attribute.dataId + attribute.name}
                attribute={attribute}
                store={held}
                reload={store.reload}
              />
            ))}
          </>
        )}
      </Loaded>
      {code && (
        <CodeDialog
          key={code.code}
          {...code}
          onClose={() => {
            setCode(undefined);
            store.reload();
          }}
        />
      )}
    </Page>
  );
}

function CodeDialog({ code, seconds, onClose }: Output<'POST /api/owner/code'> & { onClose: () => void }): VNode {
  const [ended, setEnded] = useState(false);
  useEffect(() => {
    const timer = setTimeout(() => setEnded(true), 1000 * seconds);
    return () => clearTimeout(timer);
  }, []);
  return (
    <Dialog title={t('Show this at the counter')} onClose={onClose}>
      {ended ? (
        <Banner tone="warn">{t('This code has ended. Close it, and show a new one.')}</Banner>
      ) : (
        <div class="stack">
          <QrCode text={code} label={t('The code, to be scanned')} />
          <p>{t('It works once, within {0} minutes.', seconds / 60)}</p>
        </div>
      )}
    </Dialog>
  );
}

function Proposals({ store, reload }: { store: Store; reload: () => void }): VNode {
  return (
    <Card title={t('Proposed by vendors')}>
      {store.proposals.map(({ dataId, id, name, value, vendor }) => {
        const attribute = store.attributes.find((one) => one.dataId === dataId && one.name === name);
        const answer = (accept: boolean) => () =>
          call('POST /api/owner/proposals', { dataId, id, accept }).finally(reload);
        return (
          <div class="stack" key={id}>
            <div>
              <h3>
                {attribute?.label ?? name}: {value}
              </h3>
              <small>
                {vendor.name} · {place(vendor.country)}
                {attribute?.value && ` · ${t('In place of: {0}', attribute.value)}`}
              </small>
            </div>
            <div class="actions">
              <ActionButton kind="primary" work={answer(true)}>
                {t('Accept')}
              </ActionButton>
              <ActionButton work={answer(false)}>{t('Decline')}</ActionButton>
            </div>
          </div>
        );
      })}
    </Card>
  );
}

function AttributeCard({
  attribute,
  store,
  reload,
}: {
  attribute: OwnAttribute;
  store: Store;
  reload: () => void;
}): VNode {
  const { dataId, name, label, type, value, shares } = attribute;
  const [draft, setDraft] = useState<string>();
  const [adding, setAdding] = useState(false);
  const types = store.types.filter((one) => one.dataId === dataId);
  const save = (change: { value?: string; shares?: Share[] }): Promise<unknown> =>
    call('POST /api/owner/attributes', { dataId, name, language: language(), ...change }).finally(reload);
  const shown = type === 'boolean' && value ? (value === 'true' ? t('Yes') : t('No')) : value;
  return (
    <Card
      title={label}
      actions={
        <button aria-label={`${t('Edit')} ${label}`} onClick={() => setDraft(value)}>
          {t('Edit')}
        </button>
      }
    >
      <p>{shown ? <strong>{shown}</strong> : t('Not filled in')}</p>
      {shares.length === 0 && <p class="hint">{t('Shared with nobody')}</p>}
      {shares.map((share) => {
        const known = types.find((one) => one.type === share.type);
        return (
          <div class="choice" key={JSON.stringify(share)}>
            <div>
              <h3>
                {share.vendor
                  ? `${share.vendor.name} · ${place(share.vendor.country)}`
                  : (known?.purpose ?? share.type)}
              </h3>
              <small>{contextWords(share.when)}</small>
              {!known?.yes && <Badge tone="warn">{t('Switched off under Sharing')}</Badge>}
            </div>
            <ActionButton work={() => save({ shares: shares.filter((one) => one !== share) })}>
              {t('Stop sharing')}
            </ActionButton>
          </div>
        );
      })}
      {types.length > 0 && (
        <button class="link" aria-label={`${t('Share with…')} ${label}`} onClick={() => setAdding(true)}>
          {t('Share with…')}
        </button>
      )}
      {adding && (
        <ShareForm
          title={label}
          store={{ ...store, types }}
          onSave={(share) =>
            save({ shares: [...shares.filter((one) => JSON.stringify(one) !== JSON.stringify(share)), share] })
          }
          onClose={() => setAdding(false)}
        />
      )}
      {draft !== undefined && (
        <Confirm title={label} verb={t('Save')} work={() => save({ value: draft })} onClose={() => setDraft(undefined)}>
          {type === 'boolean' ? (
            <SelectField
              label={t('Value')}
              value={draft}
              onChange={setDraft}
              options={[
                ['', '–'],
                ['true', t('Yes')],
                ['false', t('No')],
              ]}
            />
          ) : (
            <TextField label={t('Value')} type={type === 'date' ? 'date' : 'text'} value={draft} onChange={setDraft} />
          )}
        </Confirm>
      )}
    </Card>
  );
}

function contextWords({ trust, location, time, network, authentication }: Share['when'] = {}): string {
  return [
    trust !== undefined && t('Trust level {0} or more', trust),
    location?.join(', '),
    time &&
      [time.days?.join(' '), `${time.from ?? '00:00'}–${time.to ?? '24:00'}`, time.zone].filter(Boolean).join(' '),
    (network ?? authentication) && t('Only under conditions'),
  ]
    .filter(Boolean)
    .join(' · ');
}
