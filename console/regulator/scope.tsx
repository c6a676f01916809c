import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { useRoute } from '../hooks.js';
import type { PageProps } from '../page-props.js';
import { Banner } from '../parts/feedback.js';
import { SelectField, TextField } from '../parts/fields.js';
import { startOfDay } from '../words/formats.js';
import { t } from '../words/language.js';

/** At a CA, the choice among its country's gateways. `none` names the choice of no gateway, where there is one. */
export function GatewayField({
  party,
  value,
  onChange,
  none,
}: {
  party: PageProps['party'];
  value: string;
  onChange: (name: string) => void;
  none?: string;
}): VNode | null {
  const { value: names = [] } = useRoute('GET /api/gateways', {});
  if (party.role !== 'ca') return null;
  const options = names.map((name): [string, string] => [name, name]);
  return (
    <SelectField
      label={t('Gateway')}
      value={none === undefined ? value || (names[0] ?? '') : value}
      onChange={onChange}
      options={none === undefined ? options : [['', none], ...options]}
    />
  );
}

interface Days {
  between: { from?: string; to?: string };
  days: [string, string];
  isReversed: boolean;
  fields: VNode;
  /** What is to be shown for the period, or in its place why there is no such period. */
  ifOrdered: (shown: VNode) => VNode;
}

/** Two days, both included, and the fields that pick them. */
export function useDays(): Days {
  const [from, setFrom] = useState('');
  const [to, setTo] = useState('');
  const isReversed = from !== '' && to !== '' && from > to;
  return {
    between: { from: startOfDay(from), to: startOfDay(to, 1) },
    days: [from, to],
    isReversed,
    ifOrdered: (shown) =>
      isReversed ? <Banner tone="warn">{t('The period ends before it begins. Choose other days.')}</Banner> : shown,
    fields: (
      <>
        <TextField type="date" label={t('From')} value={from} onChange={setFrom} />
        <TextField type="date" label={t('To')} value={to} onChange={setTo} />
      </>
    ),
  };
}
