import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Preview } from '../../protocol/console/policy-routes.js';
import { call, type Output } from '../api.js';
import { type Loading, useAction, useRoute } from '../hooks.js';
import type { PageProps } from '../page-props.js';
import { Banner, Failure, Loaded } from '../parts/feedback.js';
import { Card, Page } from '../parts/layout.js';
import { t } from '../words/language.js';
import { ChangesView, Warnings } from './changes.js';
import { ReasonField } from './reason-field.js';

type Stored = Output<'GET /api/policy'>;
type Part = 'rules' | 'xacml';

export interface EditorProps {
  stored: Stored;
  atCa: boolean;
  onEnd: (version?: number) => void;
}

/** A page that edits one part of the policy. */
export function PolicyPage({
  party,
  title,
  lead,
  editor: Editor,
}: Pick<PageProps, 'party'> & { title: string; lead: string; editor: (props: EditorProps) => VNode }): VNode {
  const policy = useRoute('GET /api/policy', {});
  const [applied, setApplied] = useState<number>();
  const onEnd = (version?: number): void => {
    setApplied(version);
    policy.reload();
  };
  return (
    <Page title={title} lead={lead}>
      {applied !== undefined && <Banner tone="good">{t('Version {0} is in force.', applied)}</Banner>}
      <Loaded from={policy}>{(stored) => <Editor stored={stored} atCa={party.role === 'ca'} onEnd={onEnd} />}</Loaded>
    </Page>
  );
}

interface Draft<Items> {
  items: Items;
  isChanged: boolean;
  preview: Loading<Preview>;
  errors: Preview['errors'];
  change(next: Items): void;
  apply(reason: string): Promise<void>;
  discard(): void;
}

interface Held {
  basedOn: number;
  items: unknown;
}

/** A draft outlasts a visit to another page. */
const unapplied: Partial<Record<Part, Held>> = {};

export function useDraft<Name extends Part>(part: Name, { stored, onEnd }: EditorProps): Draft<Stored[Name]> {
  const [held, setHeld] = useState<Held | undefined>(unapplied[part]);
  const items = (held?.items ?? stored[part]) as Stored[Name];
  const preview = useRoute('POST /api/policy/preview', { [part]: items });
  const end = (version?: number): void => {
    setHeld((unapplied[part] = undefined));
    onEnd(version);
  };
  return {
    items,
    preview,
    isChanged: held !== undefined,
    errors: preview.value?.errors ?? [],
    change: (next) => setHeld((unapplied[part] = { basedOn: held?.basedOn ?? stored.inForce, items: next })),
    apply: async (reason) =>
      end((await call('POST /api/policy', { basedOn: held!.basedOn, reason, [part]: items })).version),
    discard: () => end(),
  };
}

export function DraftCard({ draft, atCa }: { draft: Omit<Draft<unknown>, 'change'>; atCa: boolean }): VNode | null {
  const applying = useAction();
  const [reason, setReason] = useState('');
  const { preview, errors } = draft;
  if (!draft.isChanged) {
    // The policy in force can fall behind a new model or a new gateway without any edit.
    const { warnings = [] } = preview.value ?? {};
    return warnings.length === 0 ? null : (
      <Card title={t('Warnings about the policy in force')}>
        <div class="stack">
          <Warnings warnings={warnings} />
        </div>
      </Card>
    );
  }
  return (
    <Card title={t('Effect of this change')}>
      <div class="stack">
        <Loaded from={preview}>
          {(value) =>
            errors.length > 0 ? (
              <Banner tone="bad">{t('Errors to mend first: {0}', errors.length)}</Banner>
            ) : (
              <ChangesView preview={value} />
            )
          }
        </Loaded>
        {atCa && <ReasonField value={reason} onChange={setReason} />}
        <Failure error={applying.error} />
        <div class="actions">
          <button
            class="primary"
            disabled={!preview.value || errors.length > 0 || applying.busy}
            onClick={() => applying.run(() => draft.apply(reason).then(() => setReason('')))}
          >
            {atCa ? t('Publish') : t('Apply')}
          </button>
          <button onClick={() => draft.discard()}>{t('Discard changes')}</button>
        </div>
      </div>
    </Card>
  );
}
