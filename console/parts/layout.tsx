import type { ComponentChildren, VNode } from 'preact';
import { useEffect, useId, useRef } from 'preact/hooks';
import { type Paging, useAction } from '../hooks.js';
import { t } from '../words/language.js';
import { Empty, Failure } from './feedback.js';

export function Page({
  title,
  lead,
  actions,
  children,
}: {
  title: string;
  lead?: string;
  actions?: ComponentChildren;
  children: ComponentChildren;
}): VNode {
  useEffect(() => void (document.title = `${title} · Sekisho`), [title]);
  return (
    <>
      <div class="page-head">
        <div>
          <h1>{title}</h1>
          {lead && <p class="lead">{lead}</p>}
        </div>
        {actions && <div class="actions">{actions}</div>}
      </div>
      {children}
    </>
  );
}

export function Card({
  title,
  actions,
  children,
}: {
  title?: string;
  actions?: ComponentChildren;
  children: ComponentChildren;
}): VNode {
  return (
    <section class="card">
      {title && (
        <div class="card-head">
          <h2>{title}</h2>
          {actions}
        </div>
      )}
      {children}
    </section>
  );
}

/** A wide table scrolls by itself, also from the keyboard, so that the page need not. */
export function Scroller({ label, children }: { label: string; children: ComponentChildren }): VNode {
  return (
    <div class="scroller" role="group" aria-label={label} tabIndex={0}>
      {children}
    </div>
  );
}

/** A header, how to fill its cell, and whether that is a number. */
export type Column<T> = [header: string, cell: (item: T) => ComponentChildren, numeric?: boolean];

export function Listing<T>({
  label,
  items,
  columns,
  empty,
}: {
  label: string;
  items: T[];
  columns: Column<T>[];
  empty: string;
}): VNode {
  if (items.length === 0) return <Empty>{empty}</Empty>;
  return (
    <Scroller label={label}>
      <table class="listing">
        <thead>
          <tr>
            {columns.map(([header, , numeric]) => (
              <th scope="col" class={numeric ? 'number' : undefined}>
                {header}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {items.map((item) => (
            <tr>
              {columns.map(([header, cell, numeric]) => (
                <td data-label={header} class={numeric ? 'number' : undefined}>
                  <div>{cell(item)}</div>
                </td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </Scroller>
  );
}

export function Pager<Cursor>({ paging, next }: { paging: Paging<Cursor>; next: Cursor | null }): VNode | null {
  if (paging.page === 1 && next === null) return null;
  return (
    <div class="pager">
      <button disabled={paging.page === 1} onClick={paging.back}>
        {t('Previous')}
      </button>
      <span>{t('Page {0}', paging.page)}</span>
      <button disabled={next === null} onClick={() => paging.forward(next!)}>
        {t('Next')}
      </button>
    </div>
  );
}

/** The browser's own dialog, which keeps the focus inside, closes at Escape, and gives the focus back. */
export function Dialog({
  title,
  onClose,
  children,
}: {
  title: string;
  onClose: () => void;
  children: ComponentChildren;
}): VNode {
  const dialog = useRef<HTMLDialogElement>(null);
  const id = useId();
  useEffect(() => dialog.current?.showModal(), []);
  return (
    <dialog ref={dialog} aria-labelledby={id} onClose={onClose}>
      <div class="card-head">
        <h2 id={id}>{title}</h2>
        <button class="quiet" onClick={() => dialog.current?.close()}>
          {t('Close')}
        </button>
      </div>
      {children}
    </dialog>
  );
}

interface ConfirmProps {
  title: string;
  verb: string;
  danger?: boolean;
  ready?: boolean;
  work: () => Promise<unknown>;
  onClose: () => void;
  children: ComponentChildren;
}

/** Asks before something is done, and stays open with the reason if it fails. */
export function Confirm({ title, verb, danger, ready = true, work, onClose, children }: ConfirmProps): VNode {
  const action = useAction();
  const submit = (event: Event): void => {
    event.preventDefault();
    const dialog = (event.target as HTMLElement).closest('dialog');
    action.run(() => work().then(() => dialog?.close()));
  };
  return (
    <Dialog title={title} onClose={onClose}>
      <form class="stack" onSubmit={submit}>
        {children}
        <Failure error={action.error} />
        <div class="actions">
          <button class={danger ? 'danger' : 'primary'} disabled={!ready || action.busy}>
            {verb}
          </button>
        </div>
      </form>
    </Dialog>
  );
}
