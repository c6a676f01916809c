import { useEffect, useState } from 'preact/hooks';
import { call, type Input, type Output, type RouteName } from './api.js';

export interface Loading<T> {
  value?: T;
  error?: unknown;
  reload: () => void;
}

/** A route's answer for this input. An answer to another input is never shown as its own. */
export function useRoute<Name extends RouteName>(name: Name, input: Input<Name>): Loading<Output<Name>> {
  const key = name + JSON.stringify(input);
  const [state, setState] = useState<{ key: string; value?: unknown; error?: unknown }>();
  const [round, setRound] = useState(0);
  const reload = (): void => setRound((count) => count + 1);
  useEffect(() => {
    let wanted = true;
    (call(name, input) as Promise<unknown>).then(
      (value) => wanted && setState({ key, value }),
      (error: unknown) => wanted && setState({ key, error }),
    );
    return () => void (wanted = false);
  }, [key, round]);
  return { ...(state?.key === key && state), reload } as Loading<never>;
}

/** Calls `reload` whenever the page comes back into view, so that it does not show an old state. */
export function useFreshness(reload: () => void): void {
  useEffect(() => {
    const onChange = (): unknown => document.hidden || reload();
    document.addEventListener('visibilitychange', onChange);
    return () => document.removeEventListener('visibilitychange', onChange);
  }, []);
}

export interface Action {
  busy: boolean;
  error?: unknown;
  run: (work: () => Promise<unknown>) => void;
}

/** Something that a button sets off, one at a time. */
export function useAction(): Action {
  const [state, setState] = useState<Omit<Action, 'run'>>({ busy: false });
  const run: Action['run'] = (work) => {
    if (state.busy) return;
    setState({ busy: true });
    work().then(
      () => setState({ busy: false }),
      (error: unknown) => setState({ busy: false, error }),
    );
  };
  return { ...state, run };
}

/** The value, once it has stopped changing for a moment. */
export function useSettled<T>(value: T): T {
  const [settled, setSettled] = useState(value);
  useEffect(() => {
    const timer = setTimeout(() => setSettled(value), 250);
    return () => clearTimeout(timer);
  }, [value]);
  return settled;
}

export interface Paging<Cursor> {
  cursor: Cursor | undefined;
  page: number;
  forward: (next: Cursor) => void;
  back: () => void;
}

/** Where in a list the reader is. Another `search` starts from the first page. */
export function usePaging<Cursor>(search: unknown = ''): Paging<Cursor> {
  const key = JSON.stringify(search);
  const [held, setHeld] = useState<{ key: string; trail: Cursor[] }>({ key, trail: [] });
  const trail = held.key === key ? held.trail : [];
  return {
    cursor: trail.at(-1),
    page: trail.length + 1,
    forward: (next) => setHeld({ key, trail: [...trail, next] }),
    back: () => setHeld({ key, trail: trail.slice(0, -1) }),
  };
}
