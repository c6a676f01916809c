import type { VNode } from 'preact';
import { useId, useState } from 'preact/hooks';
import type { Preview } from '../../protocol/console/policy-routes.js';
import { Banner, ServerText } from '../parts/feedback.js';
import { Pager, Scroller } from '../parts/layout.js';
import { t } from '../words/language.js';

const ROWS_SHOWN = 50;

interface Props {
  rows: string[][];
  errors: Preview['errors'];
  onChange: (rows: string[][]) => void;
}

/** A table as a spreadsheet shows it, with each error in its cell. */
export function GridEditor({ rows, errors, onChange }: Props): VNode {
  const [chosenPage, setPage] = useState(0);
  const id = useId();
  const width = Math.max(2, ...rows.map(({ length }) => length));
  const columns = Array.from({ length: width }, (_, index) => index);
  const pageOfRow = (index: number): number => Math.floor(Math.max(index, 0) / ROWS_SHOWN);
  const lastPage = pageOfRow(rows.length - 1);
  const page = Math.min(chosenPage, lastPage);
  const edit = (row: number, column: number, text: string): void =>
    onChange(
      rows.with(
        row,
        columns.map((index) => (index === column ? text : (rows[row]![index] ?? ''))),
      ),
    );
  const moveOn = (event: KeyboardEvent, row: number, column: number): void => {
    // While Japanese is being typed, these keys belong to the input method.
    const step = event.isComposing
      ? undefined
      : new Map([
          ['ArrowUp', -1],
          ['ArrowDown', 1],
          ['Enter', 1],
        ]).get(event.key);
    if (step !== undefined) document.getElementById(`${id}-${row + step}-${column}`)?.focus();
  };
  const elsewhere = errors.filter(
    ({ row, column }) => row === undefined || column === undefined || column > width || pageOfRow(row - 1) !== page,
  );

  return (
    <div class="stack">
      {elsewhere.slice(0, 10).map(({ row, message }) => (
        <Banner tone="bad">
          {row !== undefined && (
            <button class="link" onClick={() => setPage(pageOfRow(row - 1))}>
              {t('Row {0}', row)}
            </button>
          )}{' '}
          <ServerText message={message} />
        </Banner>
      ))}
      <Scroller label={t('Table')}>
        <table class="grid">
          <thead>
            <tr>
              <td />
              {columns.map((column) => (
                <th scope="col">
                  {column + 1}
                  <button
                    class="remove"
                    aria-label={t('Remove column {0}', column + 1)}
                    onClick={() => onChange(rows.map((cells) => cells.toSpliced(column, 1)))}
                  >
                    ×
                  </button>
                </th>
              ))}
            </tr>
          </thead>
          <tbody>
            {[...rows.entries()].slice(page * ROWS_SHOWN, (page + 1) * ROWS_SHOWN).map(([row, cells]) => (
              <tr key={row} class={row === 0 ? 'heading' : undefined}>
                <th scope="row">
                  {row + 1}
                  <button
                    class="remove"
                    aria-label={t('Remove row {0}', row + 1)}
                    onClick={() => onChange(rows.toSpliced(row, 1))}
                  >
                    ×
                  </button>
                </th>
                {columns.map((column) => {
                  const error = errors.find((one) => one.row === row + 1 && one.column === column + 1);
                  const cell = `${id}-${row}-${column}`;
                  // An input would drop a line break, and so join two countries' periods.
                  const text = (cells[column] ?? '').replace(/\s*[\r\n]+\s*/g, column === 0 ? ' ' : '; ');
                  return (
                    <td class={error && 'faulty'}>
                      <input
                        id={cell}
                        value={text}
                        size={Math.min(40, Math.max(10, text.length))}
                        spellcheck={false}
                        autocomplete="off"
                        aria-label={t('Row {0}, column {1}', row + 1, column + 1)}
                        aria-invalid={Boolean(error)}
                        aria-describedby={error && `${cell}-error`}
                        onInput={(event) => edit(row, column, event.currentTarget.value)}
                        onKeyDown={(event) => moveOn(event, row, column)}
                      />
                      {error && (
                        <p id={`${cell}-error`}>
                          <span aria-hidden="true">✕ </span>
                          <ServerText message={error.message} />
                        </p>
                      )}
                    </td>
                  );
                })}
              </tr>
            ))}
          </tbody>
        </table>
      </Scroller>
      <div class="actions">
        <button
          onClick={() => {
            onChange([...rows, []]);
            setPage(Infinity);
          }}
        >
          {t('Add a row')}
        </button>
        <button onClick={() => onChange(rows.map((cells) => [...columns.map((index) => cells[index] ?? ''), '']))}>
          {t('Add a column')}
        </button>
      </div>
      <Pager
        paging={{ cursor: page, page: page + 1, forward: setPage, back: () => setPage(page - 1) }}
        next={page < lastPage ? page + 1 : null}
      />
    </div>
  );
}
