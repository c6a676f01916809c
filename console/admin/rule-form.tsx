import type { VNode } from 'preact';
import { useId, useState } from 'preact/hooks';
import type { WrittenRule } from '../../protocol/messages/rules.js';
import { CheckField, SelectField, TextField } from '../parts/fields.js';
import { Confirm } from '../parts/layout.js';
import { deedNames } from '../words/formats.js';
import { t } from '../words/language.js';
import { itemsOf, toRule, toText } from './rule-text.js';

export function authenticationNames(): [string, string][] {
  return [
    ['1', t('API key')],
    ['2', t('OAuth token')],
    ['3', t('Certificate')],
  ];
}

export function RuleForm({
  rule,
  onSave,
  onClose,
}: {
  rule?: WrittenRule;
  onSave: (rule: WrittenRule) => Promise<void>;
  onClose: () => void;
}): VNode {
  const [text, setText] = useState(toText(rule ?? {}));
  const id = useId();
  const set = (path: string) => (value: string) => setText((held) => ({ ...held, [path]: value }));
  const field = (path: string, label: string, example?: string): VNode => (
    <TextField label={label} example={example} value={text[path] ?? ''} onChange={set(path)} />
  );
  const conditions = (path: string, label: string): VNode => (
    <div class="field">
      <label for={id + path}>{label}</label>
      <textarea
        id={id + path}
        rows={2}
        placeholder={t('e.g. {0}', 'building=A')}
        value={text[path] ?? ''}
        onInput={(event) => set(path)(event.currentTarget.value)}
      />
    </div>
  );
  const allowed = itemsOf(text['allow']);
  return (
    <Confirm
      title={rule ? t('Edit the rule') : t('Add a rule')}
      verb={t('Continue')}
      ready={Boolean(text['name'] && text['data'])}
      work={() => onSave(toRule(text, rule))}
      onClose={onClose}
    >
      <div class="fields">
        {field('name', t('Name'))}
        {field('data', t('Data IDs, or * for all'), 'electricity, water')}
      </div>
      <fieldset class="fields">
        <legend>{t('For whom (blank for everyone)')}</legend>
        {field('for.application', t('Application names'))}
        {field('for.country', t('Countries'), 'JP, EU')}
        {field('for.type', t('Application types'))}
        {field('for.role', t('Roles'))}
        {field('for.credential', t('People who prove'), 'over18, resident=Tokyo')}
      </fieldset>
      <fieldset class="fields">
        <legend>{t('Allow')}</legend>
        <div class="checks">
          {(['read', 'aggregate', 'write', 'delete', 'delegate'] as const).map((action) => (
            <CheckField
              label={deedNames()[action]}
              checked={allowed.includes(action)}
              onChange={(on) =>
                set('allow')([...allowed.filter((one) => one !== action), ...(on ? [action] : [])].join())
              }
            />
          ))}
        </div>
        {conditions('where', t('Only rows where (one condition a line)'))}
        <p class="hint">{t('Once a rule allows reading, only the callers that such a rule names can read.')}</p>
      </fieldset>
      <fieldset class="fields">
        <legend>{t('Restrict rows, without shutting out anyone else')}</legend>
        {conditions('filter', t('Filter (one condition a line)'))}
      </fieldset>
      <fieldset class="fields">
        <legend>{t('Restrict fields')}</legend>
        {field('hide', t('Hide'), 'address')}
        {field('coarsen', t('Coarsen'), 'time: 1h, place: 1km')}
        {field('pseudonymise', t('Pseudonymise'), 'owner')}
        <CheckField
          label={t('For owners who said “only coarsely”')}
          checked={Boolean(text['consent'])}
          onChange={(on) => set('consent')(on ? 'coarse' : '')}
        />
      </fieldset>
      <details open={Boolean(rule?.when ?? rule?.quota ?? rule?.emergency ?? rule?.share)}>
        <summary>{t('Context, quota, emergencies and groups')}</summary>
        <div class="fields">
          {field('when.time.days', t('Days'), 'mon, tue')}
          {field('when.time.zone', t('Time zone'), 'Asia/Tokyo')}
          {field('when.time.from', t('From this time'), '09:00')}
          {field('when.time.to', t('Until this time'), '17:00')}
          {field('when.network', t('Networks'), '192.0.2.0/24')}
          {field('when.location', t('Locations'))}
          <SelectField
            label={t('Least authentication')}
            value={text['when.authentication'] ?? ''}
            onChange={set('when.authentication')}
            options={[['', '–'], ...authenticationNames()]}
          />
          {field('when.trust', t('Least trust level'))}
          {field('quota.rows', t('Most rows'))}
          {field('quota.requests', t('Most requests'))}
          {field('quota.per', t('In each period of'), '1day')}
          {field('emergency', t('An emergency lasts'), '15min')}
          {field('share', t('Share with members who hold'), 'city-hall or police')}
        </div>
      </details>
    </Confirm>
  );
}
