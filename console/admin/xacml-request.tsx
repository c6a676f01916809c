import type { VNode } from 'preact';
import { useId, useState } from 'preact/hooks';
import type { XacmlFile } from '../../protocol/messages/basic-policy.js';
import { call, type Output } from '../api.js';
import { Badge, ServerText } from '../parts/feedback.js';
import { ActionButton, SelectField } from '../parts/fields.js';
import { Card } from '../parts/layout.js';
import { t } from '../words/language.js';

const TONES = { Permit: 'good', Deny: 'bad', NotApplicable: 'plain', Indeterminate: 'warn' } as const;

function exampleFor(dataId: string): string {
  const standard = 'urn:oasis:names:tc:xacml:1.0:';
  const category = (name: string, ...pairs: [string, string][]): string =>
    `  "${name}": {"Attribute": [\n${pairs.map(([AttributeId, Value]) => `    ${JSON.stringify({ AttributeId, Value })}`).join(',\n')}\n  ]}`;
  const categories = [
    category(
      'AccessSubject',
      [`${standard}subject:subject-id`, 'kenko-lab'],
      ['urn:sekisho:subject:type', 'health-research'],
      ['urn:sekisho:subject:country', 'JP'],
    ),
    category('Resource', [`${standard}resource:resource-id`, dataId]),
    category('Action', [`${standard}action:action-id`, 'read']),
  ];
  return `{"Request": {\n${categories.join(',\n')}\n}}`;
}

/** Decides a request by these files, applied or not. */
export function TryRequest({ files, dataId }: { files: XacmlFile[]; dataId: string }): VNode {
  const id = useId();
  const [request, setRequest] = useState(exampleFor(dataId));
  const [chosen, setChosen] = useState('');
  const [tried, setTried] = useState<{ asked: string; answer: Output<'POST /api/policy/xacml/try'> }>();
  const types = [...new Set(files.map((file) => file.type ?? ''))].sort();
  const input = { request, xacml: files, type: (types.includes(chosen) ? chosen : types[0]) || undefined };
  const asked = JSON.stringify(input);
  const answer = tried?.asked === asked ? tried.answer : undefined;
  return (
    <Card title={t('Try a request')}>
      <div class="stack">
        {types.length > 1 && (
          <SelectField
            label={t('Files')}
            value={input.type ?? ''}
            onChange={setChosen}
            options={types.map((type) => [type, type || t('Everyone')])}
          />
        )}
        <div class="field">
          <label for={id}>{t('A request, in JSON or XML')}</label>
          <textarea
            id={id}
            class="source"
            rows={13}
            spellcheck={false}
            value={request}
            onInput={(event) => setRequest(event.currentTarget.value)}
          />
        </div>
        <div class="actions">
          <ActionButton work={async () => setTried({ asked, answer: await call('POST /api/policy/xacml/try', input) })}>
            {t('Decide')}
          </ActionButton>
        </div>
        <div class="stack" role="status">
          {answer && (
            <>
              <p>
                <Badge tone={TONES[answer.decision]}>{answer.decision}</Badge>{' '}
                {answer.reason && <ServerText message={answer.reason} />}
              </p>
              {answer.decidedBy.map(({ element, id: name, file, line }) => (
                <p>
                  {element} <strong>{name}</strong> · {t('{0}, line {1}', file, line)}
                </p>
              ))}
            </>
          )}
        </div>
        {answer && (
          <details>
            <summary>{t('The whole response')}</summary>
            <pre>{answer.response}</pre>
          </details>
        )}
      </div>
    </Card>
  );
}
