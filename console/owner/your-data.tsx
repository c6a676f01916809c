import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { call, download, type Output } from '../api.js';
import { useRoute } from '../hooks.js';
import type { PageProps } from '../page-props.js';
import { Banner } from '../parts/feedback.js';
import { ActionButton, TextField } from '../parts/fields.js';
import { Card, Confirm, Page } from '../parts/layout.js';
import { place } from '../words/formats.js';
import { t } from '../words/language.js';
import { KeysCard } from './keys.js';
import { RecipientCards } from './recipients.js';

export function YourDataPage({ subject, features }: PageProps): VNode {
  const [erasing, setErasing] = useState(false);
  const [confirm, setConfirm] = useState('');
  const [recipients, setRecipients] = useState<Output<'POST /api/owner/erase'>>();
  const archived = useRoute('GET /api/owner/recipients', {}).value?.archived ?? 0;
  const barred = t(
    "Data in the holder's own systems is barred from sharing, not deleted. Ask the holder to delete it there.",
  );

  if (recipients) {
    return (
      <Page title={t('Your data has been erased.')}>
        <Banner tone="good">{t('Nothing more will be shared, and you are signed out.')}</Banner>
        <p>{barred}</p>
        {recipients.some(({ how }) => how !== 'statistics') && <p>{t('You can ask these to delete their copies.')}</p>}
        <RecipientCards items={recipients}>
          {(some) => (
            <ul>
              {[...new Set(some.map(({ application, country }) => `${application} (${place(country)})`))].map(
                (name) => (
                  <li>{name}</li>
                ),
              )}
            </ul>
          )}
        </RecipientCards>
      </Page>
    );
  }
  return (
    <Page title={t('Your data')} lead={t('Your id here is {0}.', subject)}>
      <Card title={t('Get a copy')}>
        <p>{t('One file with your data, your decisions and receipts, and who received what.')}</p>
        {archived > 0 && (
          <p>
            {t(
              'Older entries of the log are archived. The file lists their recipients too, but has no proof of those entries.',
            )}
          </p>
        )}
        <ActionButton kind="primary" work={() => download('POST /api/owner/export', {}, 'my-data.json')}>
          {t('Download my data')}
        </ActionButton>
      </Card>
      {(features.includes('passkeys') || features.includes('personal')) && (
        <KeysCard canAdd={features.includes('passkeys')} />
      )}
      <Card title={t('Erase')}>
        <p>{t('Deletes your data and your decisions from this gateway, and stops all sharing for good.')}</p>
        <p>{barred}</p>
        <button class="danger" onClick={() => setErasing(true)}>
          {t('Erase my data')}
        </button>
      </Card>
      {erasing && (
        <Confirm
          danger
          title={t('Erase for good?')}
          verb={t('Erase my data')}
          ready={confirm.normalize('NFKC').trim() === subject.normalize('NFKC')}
          work={() => call('POST /api/owner/erase', { confirm: subject }).then(setRecipients)}
          onClose={() => setErasing(false)}
        >
          <p>{t('This cannot be undone. Your receipts go too, so download your data first if you want them.')}</p>
          <TextField label={t('To confirm, type {0}', subject)} value={confirm} onChange={setConfirm} />
        </Confirm>
      )}
    </Page>
  );
}
