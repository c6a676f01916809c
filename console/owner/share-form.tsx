import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Share } from '../../protocol/console/personal-routes.js';
import { SelectField } from '../parts/fields.js';
import { Confirm } from '../parts/layout.js';
import { listed, place } from '../words/formats.js';
import { t } from '../words/language.js';
import type { Store } from './attributes.js';

export function ShareForm({
  title,
  store,
  onSave,
  onClose,
}: {
  title: string;
  store: Store;
  onSave: (share: Share) => Promise<unknown>;
  onClose: () => void;
}): VNode {
  const [chosen, setChosen] = useState({
    type: store.types[0]!.type,
    vendor: '',
    trust: '',
    location: '',
    from: '',
    to: '',
  });
  const field = (name: keyof typeof chosen): { value: string; onChange: (value: string) => void } => ({
    value: chosen[name],
    onChange: (value) => setChosen((held) => ({ ...held, [name]: value, ...(name === 'type' && { vendor: '' }) })),
  });
  const { type, vendor, trust, location, from, to } = chosen;
  const vendors = store.vendors.filter((one) => one.type === type);
  const hours = Array.from({ length: 24 }, (_, hour) => `${String(hour).padStart(2, '0')}:00`);
  const options = (values: string[]): [string, string][] => [
    ['', '–'],
    ...values.map((value): [string, string] => [value, value]),
  ];
  const save = (): Promise<unknown> => {
    const when = {
      ...(trust && { trust: Number(trust) }),
      ...(location && { location: [location] }),
      ...((from || to) && {
        time: { zone: Intl.DateTimeFormat().resolvedOptions().timeZone, from: from || undefined, to: to || undefined },
      }),
    };
    const one = vendor === '' ? undefined : vendors[Number(vendor)];
    return onSave({
      type,
      vendor: one && { name: one.name, country: one.country },
      when: Object.keys(when).length > 0 ? when : undefined,
    });
  };
  return (
    <Confirm title={title} verb={t('Share on these terms')} work={save} onClose={onClose}>
      <SelectField
        label={t('Kind of vendor')}
        {...field('type')}
        options={store.types.map((one) => [one.type, one.purpose ?? one.type])}
      />
      <SelectField
        label={t('Which')}
        {...field('vendor')}
        options={[
          ['', t('Any of this kind')],
          ...vendors.map(({ name, country }, index): [string, string] => [
            String(index),
            `${name} · ${place(country)}`,
          ]),
        ]}
      />
      {vendor === '' && (
        <p class="hint">
          {t('Would go to: {0}', listed(store.types.find((one) => one.type === type)!.countries.map(place)))}
        </p>
      )}
      <details>
        <summary>{t('Only under conditions')}</summary>
        <div class="fields">
          <SelectField
            label={t('Least trust level')}
            {...field('trust')}
            options={options(['1', '2', '3', '4', '5'])}
          />
          {store.locations.length > 0 && (
            <SelectField label={t('Locations')} {...field('location')} options={options(store.locations)} />
          )}
          <SelectField label={t('From this time')} {...field('from')} options={options(hours)} />
          <SelectField label={t('Until this time')} {...field('to')} options={options(hours)} />
        </div>
      </details>
    </Confirm>
  );
}
