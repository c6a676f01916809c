import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Grid } from '../../protocol/console/policy-routes.js';
import { asUpload, call, type Output } from '../api.js';
import { useAction, useRoute, useSettled } from '../hooks.js';
import type { PageProps } from '../page-props.js';
import { Badge, Banner, Empty, Failure, Loaded } from '../parts/feedback.js';
import { FileDrop, SelectField, TextField } from '../parts/fields.js';
import { Card, Confirm, Page } from '../parts/layout.js';
import { tableName } from '../words/formats.js';
import { t } from '../words/language.js';
import { ChangesView } from './changes.js';
import { GridEditor } from './grid.js';
import { ReasonField } from './reason-field.js';

type Stored = Output<'GET /api/policy'>;

const isSame = (a: Pick<Grid, 'name' | 'type'>, b: Pick<Grid, 'name' | 'type'>): boolean =>
  a.name === b.name && a.type === b.type;
const labelOf = ({ name, type }: Grid): string => (type === null ? tableName(name) : `${tableName(name)} · ${type}`);

/** A draft outlasts a visit to another page, such as the matrix. Signing out loads the console afresh, and so ends it. */
let unapplied: { basedOn: number; tables: Grid[] } | undefined;

export function TablesPage({ party }: PageProps): VNode {
  const policy = useRoute('GET /api/policy', {});
  const [applied, setApplied] = useState<number>();
  const atCa = party.role === 'ca';
  const onApplied = (version: number): void => {
    setApplied(version);
    policy.reload();
  };
  return (
    <Page
      title={atCa ? t('Basic policy') : t('Policy tables')}
      lead={
        atCa
          ? t("The tables that all of this country's gateways enforce.")
          : t('Local rows can tighten the basic policy, never loosen it.')
      }
    >
      {applied !== undefined && <Banner tone="good">{t('Version {0} is in force.', applied)}</Banner>}
      <Loaded from={policy}>
        {(stored) => (
          <Editor key={stored.inForce} stored={stored} atCa={atCa} onApplied={onApplied} onDiscard={policy.reload} />
        )}
      </Loaded>
    </Page>
  );
}

function Editor({
  stored,
  atCa,
  onApplied,
  onDiscard,
}: {
  stored: Stored;
  atCa: boolean;
  onApplied: (version: number) => void;
  onDiscard: () => void;
}): VNode {
  const [draft, setDraft] = useState(unapplied);
  const [chosen, setChosen] = useState(0);
  const [adding, setAdding] = useState<{ rows?: string[][] }>();
  const [reason, setReason] = useState('');
  const [upload, apply] = [useAction(), useAction()];
  const tables = draft?.tables ?? stored.tables;
  const settled = useSettled(tables);
  const preview = useRoute('POST /api/policy/preview', { tables: settled });
  const errors = preview.value?.errors ?? [];
  const current = Math.min(chosen, tables.length - 1);
  const table = tables[current];
  const change = (next: Grid[] | undefined): void =>
    setDraft((unapplied = next && { basedOn: draft?.basedOn ?? stored.inForce, tables: next }));
  const put = (grids: Grid[]): void => {
    const next = [
      ...tables.map((held) => grids.find((grid) => isSame(grid, held)) ?? held),
      ...grids.filter((grid) => !tables.some((held) => isSame(grid, held))),
    ];
    change(next);
    setChosen(next.indexOf(grids[0]!));
  };
  const read = async (file: File): Promise<void> => {
    const found = (await call('POST /api/policy/read', await asUpload(file))).tables;
    // A file that is not named after a table is not guessed at.
    if (found[0]?.name === null) setAdding({ rows: found[0].rows });
    else put(found as Grid[]);
  };
  const submit = async (): Promise<void> => {
    const { version } = await call('POST /api/policy', { ...draft!, reason });
    setReason('');
    change(undefined);
    onApplied(version);
  };

  return (
    <>
      <FileDrop
        label={t('Drop a table here, or choose a file')}
        hint={t('CSV or Excel. Nothing changes until you apply it.')}
        onFile={(file) => upload.run(() => read(file))}
      />
      <Failure error={upload.error} />
      <Card>
        <div class="tabs">
          {tables.map((one, index) => (
            <button aria-pressed={index === current} onClick={() => setChosen(index)}>
              {labelOf(one)}{' '}
              {errors.some((error) => error.table === index) && (
                <Badge tone="bad">{errors.filter((error) => error.table === index).length}</Badge>
              )}
            </button>
          ))}
          <button class="link" onClick={() => setAdding({})}>
            {t('Add a table')}
          </button>
          {table && (
            <button class="link" onClick={() => change(tables.toSpliced(current, 1))}>
              {t('Remove this table')}
            </button>
          )}
        </div>
        {table ? (
          <>
            <p class="hint">{hintFor(table.name)}</p>
            <GridEditor
              key={labelOf(table)}
              rows={table.rows}
              errors={errors.filter((error) => error.table === current)}
              onChange={(rows) => change(tables.with(current, { ...table, rows }))}
            />
          </>
        ) : (
          <Empty>{t('There is no table yet.')}</Empty>
        )}
      </Card>
      {draft && (
        <Card title={t('Effect of this change')}>
          <div class="stack">
            <Loaded from={settled === tables ? preview : { reload: preview.reload }}>
              {(value) =>
                errors.length > 0 ? (
                  <Banner tone="bad">{t('Errors to mend first: {0}', errors.length)}</Banner>
                ) : (
                  <ChangesView preview={value} />
                )
              }
            </Loaded>
            {atCa && <ReasonField value={reason} onChange={setReason} />}
            <Failure error={apply.error} />
            <div class="actions">
              <button
                class="primary"
                disabled={settled !== tables || !preview.value || errors.length > 0 || apply.busy}
                onClick={() => apply.run(submit)}
              >
                {atCa ? t('Publish') : t('Apply')}
              </button>
              <button
                onClick={() => {
                  change(undefined);
                  onDiscard();
                }}
              >
                {t('Discard changes')}
              </button>
            </div>
          </div>
        </Card>
      )}
      {adding && (
        <NewTable
          {...adding}
          like={adding.rows && table}
          held={tables}
          dataIds={stored.dataIds}
          atCa={atCa}
          onChosen={(grid) => put([grid])}
          onClose={() => setAdding(undefined)}
        />
      )}
    </>
  );
}

interface NewTableProps {
  rows?: string[][];
  like?: Grid;
  held: Grid[];
  dataIds: string[];
  atCa: boolean;
  onChosen: (grid: Grid) => void;
  onClose: () => void;
}

function NewTable({ rows, like, held, dataIds, atCa, onChosen, onClose }: NewTableProps): VNode {
  const [name, setName] = useState(like?.name ?? 'expiry');
  const [type, setType] = useState(like?.type ?? '');
  const names: Grid['name'][] = ['expiry', 'privacy', 'cache', ...(atCa ? (['certify'] as const) : [])];
  const which = { name, type: name === 'certify' ? null : type.trim().toLowerCase() || null };
  const existing = held.find((grid) => isSame(grid, which));
  const header =
    name === 'certify'
      ? ['Application type', 'Country', 'Data IDs', 'Valid for']
      : ['Rule', ...(dataIds.length > 0 ? dataIds : ['*'])];
  const work = (): Promise<void> =>
    Promise.resolve(onChosen({ ...which, rows: rows ?? existing?.rows ?? [header, []] }));
  return (
    <Confirm
      title={rows ? t('Which table is this file?') : t('Add a table')}
      verb={rows && existing ? t('Replace that table') : t('Continue')}
      ready={which.type === null || /^[\p{L}\p{N}][\p{L}\p{N}_.-]{0,63}$/u.test(which.type)}
      work={work}
      onClose={onClose}
    >
      <SelectField
        label={t('Table')}
        value={name}
        onChange={(value) => setName(value as Grid['name'])}
        options={names.map((one) => [one, tableName(one)])}
      />
      {name !== 'certify' && (
        <TextField label={t('Application type, without spaces (blank for all)')} value={type} onChange={setType} />
      )}
    </Confirm>
  );
}

function hintFor(name: Grid['name']): string {
  return {
    expiry: t("How long access lasts, by the application's country: UK 1h/JP 2h. 0 bars it; a blank says nothing."),
    privacy: t("Privacy data needs its owner's consent. Write Privacy or Non-privacy."),
    cache: t('How long the platform may keep a sealed page: 1day, or 0.'),
    certify: t("What this country's applications may ask for, and where."),
  }[name];
}
