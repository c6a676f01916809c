import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { WrittenRule } from '../../protocol/messages/rules.js';
import { call, type Input, type Output } from '../api.js';
import { useRoute, useSettled } from '../hooks.js';
import { Badge, Banner, Loaded, ServerText } from '../parts/feedback.js';
import { ActionButton, SelectField, TextField } from '../parts/fields.js';
import { Card, type Column, Listing } from '../parts/layout.js';
import { deedNames, restrictionWords } from '../words/formats.js';
import { t } from '../words/language.js';
import { dependence, rowWords } from '../words/summary.js';
import { authenticationNames } from './rule-form.js';
import { itemsOf } from './rule-text.js';

type Viewpoint = Input<'POST /api/policy/sample'>;

interface Props {
  rules: WrittenRule[];
  dataIds: string[];
  isDraft: boolean;
  hasRows: boolean;
}

/** Kept across a change of rules, so that its effect can be seen at once. */
let lastTyped = { application: '', type: '', country: '', dataId: '', roles: '', address: '', authentication: '3' };

export function ViewAs({ rules, dataIds, isDraft, hasRows }: Props): VNode {
  const [typed, setTyped] = useState(lastTyped);
  const set = (name: keyof typeof typed) => (value: string) => setTyped((lastTyped = { ...lastTyped, [name]: value }));
  const field = (name: keyof typeof typed, label: string, suggestions?: string[]): VNode => (
    <TextField
      label={label}
      value={typed[name]}
      onChange={set(name)}
      suggestions={suggestions && [...new Set(suggestions)]}
    />
  );
  const named = (trait: 'application' | 'type' | 'country' | 'role'): string[] =>
    rules.flatMap((rule) => rule.for?.[trait] ?? []);
  const { roles, address, authentication, ...needed } = useSettled(typed);
  const who = {
    ...needed,
    roles: itemsOf(roles),
    address: address || undefined,
    authentication: Number(authentication),
  };
  return (
    <Card title={t('View as this application')}>
      <div class="stack">
        <div class="fields">
          {field('application', t('Application'), named('application'))}
          {field('type', t('Application type'), named('type'))}
          {field('country', t('Country'), named('country'))}
          {field('dataId', t('Data'), dataIds)}
          {field('roles', t('Further roles'), named('role'))}
          {field('address', t('IP address'))}
          <SelectField
            label={t('Authentication')}
            value={typed.authentication}
            onChange={set('authentication')}
            options={authenticationNames()}
          />
        </div>
        {Object.values(needed).every(Boolean) ? (
          <View key={JSON.stringify(who)} who={who} rules={rules} isDraft={isDraft} hasRows={hasRows} />
        ) : (
          <p class="hint">{t('Name an application, its type and country, and a data ID.')}</p>
        )}
      </div>
    </Card>
  );
}

function View({ who, rules, isDraft, hasRows }: Omit<Props, 'dataIds'> & { who: Viewpoint }): VNode {
  const view = useRoute('POST /api/policy/view', { ...who, rules });
  const [sample, setSample] = useState<Output<'POST /api/policy/sample'>>();
  const cellOf = (value: unknown): string =>
    typeof value === 'string' ? value : value === null ? '' : JSON.stringify(value);
  return (
    <Loaded from={view}>
      {({ actions, needsConsent, dependsOn, rules: counting, ...fields }) => (
        <>
          <Listing
            label={t('View as this application')}
            items={actions}
            empty=""
            columns={[
              [t('Action'), ({ action }) => deedNames()[action]],
              [
                t('State'),
                ({ denial }) =>
                  denial === null ? (
                    <Badge tone="good">{t('Allowed')}</Badge>
                  ) : (
                    <Badge tone="bad">{t('Not allowed')}</Badge>
                  ),
              ],
              [
                t('What'),
                ({ action, denial, rows }) =>
                  denial !== null ? (
                    <ServerText message={denial} />
                  ) : (
                    <>
                      {rowWords(rows) || t('All rows')}
                      {[
                        ...(needsConsent ? [t('Needs consent')] : []),
                        ...(action === 'read' ? restrictionWords(fields) : []),
                      ].map((note) => (
                        <small>{note}</small>
                      ))}
                    </>
                  ),
              ],
            ]}
          />
          {dependsOn.length > 0 && (
            <Banner tone="warn">
              {t('XACML may answer a real request otherwise.')} {dependence(dependsOn)}
            </Banner>
          )}
          {counting.length > 0 && <p class="hint">{t('Rules that count: {0}', counting.join(' · '))}</p>}
          {hasRows && !isDraft && actions[0]!.denial === null && (
            <div class="actions">
              <ActionButton work={() => call('POST /api/policy/sample', who).then(setSample)}>
                {t('Show its first rows (this is logged)')}
              </ActionButton>
            </div>
          )}
          {sample && !isDraft && (
            <Listing
              label={t('Rows')}
              items={sample.rows}
              empty={t('It would get no row.')}
              columns={sample.fields.map((name, index): Column<unknown[]> => [name, (row) => cellOf(row[index])])}
            />
          )}
        </>
      )}
    </Loaded>
  );
}
