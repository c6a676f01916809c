import type { VNode } from 'preact';
import type { Output } from '../api.js';
import { Card } from '../parts/layout.js';
import { t } from '../words/language.js';

export type Recipient = Output<'GET /api/owner/recipients'>['items'][number];

/** A card for each way in which an owner's data went out. */
export function RecipientCards({
  items,
  children,
}: {
  items: Recipient[];
  children: (some: Recipient[]) => VNode | VNode[];
}): VNode {
  const ways: [Recipient['how'], string, string?][] = [
    ['received', t('Received your data')],
    [
      'cache',
      t('May have received it from the cache'),
      t(
        'Your data was placed in the platform’s cache for these, encrypted. The platform has not reported that they fetched it.',
      ),
    ],
    [
      'statistics',
      t('Only within statistics'),
      t('On these occasions only figures or counts left, which your data went into.'),
    ],
  ];
  return (
    <>
      {ways.map(([how, title, meaning]) => {
        const some = items.filter((item) => item.how === how);
        return (
          some.length > 0 && (
            <Card title={title}>
              {meaning && <p class="hint">{meaning}</p>}
              {children(some)}
            </Card>
          )
        );
      })}
    </>
  );
}
