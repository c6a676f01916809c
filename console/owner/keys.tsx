import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { call } from '../api.js';
import { useRoute } from '../hooks.js';
import { Loaded } from '../parts/feedback.js';
import { ActionButton } from '../parts/fields.js';
import { Card, Confirm } from '../parts/layout.js';
import { addPasskey } from '../passkeys.js';
import { moment } from '../words/formats.js';
import { t } from '../words/language.js';

export function KeysCard({ canAdd }: { canAdd: boolean }): VNode {
  const keys = useRoute('GET /api/owner/keys', {});
  const [removing, setRemoving] = useState<string>();
  const names = { card: t('Card'), passkey: t('Passkey') };
  return (
    <Card title={t('Passkeys and cards')}>
      <p>
        {t(
          'A passkey signs you in on your own device. A card stands for you at a counter. Remove one that you have lost.',
        )}
      </p>
      <Loaded from={keys}>
        {(all) =>
          all.map(({ id, kind, addedAt }) => (
            <div class="choice" key={id}>
              <div>
                <h3>{names[kind]}</h3>
                <small>{moment(addedAt)}</small>
              </div>
              <button aria-label={`${t('Remove')} ${names[kind]} ${moment(addedAt)}`} onClick={() => setRemoving(id)}>
                {t('Remove')}
              </button>
            </div>
          ))
        }
      </Loaded>
      {canAdd && <ActionButton work={() => addPasskey().then(keys.reload)}>{t('Add a passkey')}</ActionButton>}
      {removing !== undefined && (
        <Confirm
          danger
          title={t('Remove it?')}
          verb={t('Remove')}
          work={() => call('POST /api/owner/keys/revoke', { id: removing }).then(keys.reload)}
          onClose={() => setRemoving(undefined)}
        >
          <p>{t('It stops working from this moment.')}</p>
        </Confirm>
      )}
    </Card>
  );
}
