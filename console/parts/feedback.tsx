import type { ComponentChildren, VNode } from 'preact';
import { Refusal } from '../api.js';
import type { Loading } from '../hooks.js';
import { meaningOf, serverText } from '../words/faults.js';
import { t } from '../words/language.js';

export type Tone = 'good' | 'warn' | 'bad' | 'plain';
const SIGNS: Record<Tone, string> = { good: '✓', warn: '!', bad: '✕', plain: '' };

/** A state, told by its sign and its words as well as by its colour. */
export function Badge({ tone, children }: { tone: Tone; children: ComponentChildren }): VNode {
  return (
    <span class={`badge ${tone}`}>
      {SIGNS[tone] && <span aria-hidden="true">{SIGNS[tone]}</span>}
      {children}
    </span>
  );
}

export function Banner({ tone, children }: { tone: Tone; children: ComponentChildren }): VNode {
  return (
    <div class={`banner ${tone}`} role={tone === 'bad' ? 'alert' : 'status'}>
      {children}
    </div>
  );
}

export function ServerText({ message }: { message: string }): VNode {
  const { text, lang } = serverText(message);
  return <span lang={lang}>{text}</span>;
}

export function Failure({ error }: { error: unknown }): VNode | null {
  if (error === undefined) return null;
  const { code, message } = error instanceof Refusal ? error : { code: 'internal-error', message: '' };
  return (
    <Banner tone="bad">
      <strong>{meaningOf(code)}</strong> <ServerText message={message} />
    </Banner>
  );
}

export function Empty({ children }: { children: ComponentChildren }): VNode {
  return <p class="empty">{children}</p>;
}

export function Loaded<T>({ from, children }: { from: Loading<T>; children: (value: T) => ComponentChildren }): VNode {
  if (from.error !== undefined) return <Failure error={from.error} />;
  return from.value === undefined ? (
    <p class="empty" role="status" data-loading>
      {t('Loading…')}
    </p>
  ) : (
    <>{children(from.value)}</>
  );
}
