import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { call, download, type Output } from '../api.js';
import type { PageProps } from '../page-props.js';
import { Banner } from '../parts/feedback.js';
import { ActionButton, TextField } from '../parts/fields.js';
import { Card, Confirm, Page } from '../parts/layout.js';
import { place } from '../words/formats.js';
import { t } from '../words/language.js';
import { KeysCard } from './keys.js';

export function YourDataPage({ subject, features }: PageProps): VNode {
  const [erasing, setErasing] = useState(false);
  const [confirm, setConfirm] = useState('');
  const [recipients, setRecipients] = useState<Output<'POST /api/owner/erase'>>();
  const barred = t(
    "Data in the holder's own systems is barred from sharing, not deleted. Ask the holder to delete it there.",
  );

  if (recipients) {
    const names = [...new Set(recipients.map(({ application, country }) => `${application} (${place(country)})`))];
    return (
      <Page title={t('Your data has been erased.')}>
        <Banner tone="good">{t('Nothing more will be shared, and you are signed out.')}</Banner>
        <p>{barred}</p>
        {names.length > 0 && (
          <Card title={t('Who has received your data')}>
            <p>{t('You can ask these to delete their copies.')}</p>
            <ul>
              {names.map((name) => (
                <li>{name}</li>
              ))}
            </ul>
          </Card>
        )}
      </Page>
    );
  }
  return (
    <Page title={t('Your data')} lead={t('Your id here is {0}.', subject)}>
      <Card title={t('Get a copy')}>
        <p>{t('One file with your data, your decisions and receipts, and who received what.')}</p>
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
