import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { WrittenRule } from '../../protocol/messages/rules.js';
import { call, Refusal } from '../api.js';
import type { PageProps } from '../page-props.js';
import { Badge, Banner, ServerText } from '../parts/feedback.js';
import { Card, Listing } from '../parts/layout.js';
import { dataName, deedNames, period, place, restrictionWords } from '../words/formats.js';
import { t } from '../words/language.js';
import { DraftCard, type EditorProps, PolicyPage, useDraft } from './draft.js';
import { RuleForm } from './rule-form.js';
import { ViewAs } from './view-as.js';

export function RulesPage({ party }: PageProps): VNode {
  return (
    <PolicyPage
      party={party}
      title={t('Rules')}
      lead={t('Rules narrow what the tables allow, down to the row and the field.')}
      editor={Editor}
    />
  );
}

function Editor(props: EditorProps): VNode {
  const { stored, atCa } = props;
  const draft = useDraft('rules', props);
  const [editing, setEditing] = useState<number>();
  const { items: rules, errors } = draft;
  const save = async (rule: WrittenRule): Promise<void> => {
    const next = rules.toSpliced(editing!, 1, rule);
    const faults = (await call('POST /api/policy/preview', { rules: next })).errors.filter(
      (error) => error.rule === editing,
    );
    if (faults.length > 0) throw new Refusal('input-invalid', faults.map(({ message }) => message).join('\n'));
    draft.change(next);
  };
  return (
    <>
      <Card title={t('Rules')} actions={<button onClick={() => setEditing(rules.length)}>{t('Add a rule')}</button>}>
        <Listing
          label={t('Rules')}
          items={[...rules.entries()]}
          empty={t('There is no rule. Reading follows the tables, and nobody may write.')}
          columns={[
            [
              t('Rule'),
              ([index, { name }]) => (
                <>
                  <button class="link" aria-haspopup="dialog" onClick={() => setEditing(index)}>
                    {name}
                  </button>
                  {errors
                    .filter(({ rule }) => rule === index)
                    .map(({ message }) => (
                      <Banner tone="bad">
                        <ServerText message={message} />
                      </Banner>
                    ))}
                </>
              ),
            ],
            [t('Who'), ([, rule]) => whomOf(rule)],
            [
              t('Data'),
              ([, { data }]) => data.map((dataId) => (dataId === '*' ? t('All') : dataName(dataId))).join(', '),
            ],
            [t('What'), ([, rule]) => <Effects rule={rule} />],
            [
              t('Action'),
              ([index, { name }]) => (
                <button aria-label={`${t('Remove')} ${name}`} onClick={() => draft.change(rules.toSpliced(index, 1))}>
                  {t('Remove')}
                </button>
              ),
            ],
          ]}
        />
      </Card>
      <DraftCard draft={draft} atCa={atCa} />
      <ViewAs key={stored.inForce} rules={rules} dataIds={stored.dataIds} isDraft={draft.isChanged} hasRows={!atCa} />
      {editing !== undefined && <RuleForm rule={rules[editing]} onSave={save} onClose={() => setEditing(undefined)} />}
    </>
  );
}

function whomOf({ for: whom = {}, under }: WrittenRule): string {
  const parts = [
    whom.application,
    whom.type,
    under === undefined ? undefined : [under],
    whom.country?.map(place),
    whom.credential?.map((attribute) => t('proof of {0}', attribute)),
    whom.role?.map((role) => t('role {0}', role)),
  ];
  return parts.flatMap((names) => names?.join(', ') ?? []).join(' · ') || t('Everyone');
}

function Effects({
  rule: { allow = [], where, filter, hide, coarsen, pseudonymise, consent, when, quota, emergency, share },
}: {
  rule: WrittenRule;
}): VNode {
  const notes = [
    share && `${deedNames().share}: ${share}`,
    where && t('Rows: {0}', where.join(', ')),
    filter && t('Filter: {0}', filter.join(', ')),
    ...restrictionWords({ hide, coarsen, pseudonymise }),
    consent && t('For owners who said “only coarsely”'),
    quota?.rows && t('{0} rows in {1}', quota.rows, period(quota.per)),
    quota?.requests && t('{0} requests in {1}', quota.requests, period(quota.per)),
    when && t('Only under conditions'),
  ];
  return (
    <>
      {allow.map((action) => (
        <>
          <Badge tone="good">{deedNames()[action]}</Badge>{' '}
        </>
      ))}
      {emergency && (
        <Badge tone="warn">
          {deedNames().emergency} · {period(emergency)}
        </Badge>
      )}
      {notes.filter(Boolean).map((note) => (
        <small>{note}</small>
      ))}
    </>
  );
}
