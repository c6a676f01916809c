import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { download, type Input, type Output } from '../api.js';
import { usePaging, useRoute, useSettled } from '../hooks.js';
import type { PageProps } from '../page-props.js';
import { Badge, Banner, Loaded } from '../parts/feedback.js';
import { ActionButton, SelectField, TextField } from '../parts/fields.js';
import { Card, Dialog, Listing, Page, Pager } from '../parts/layout.js';
import { moment } from '../words/formats.js';
import { t } from '../words/language.js';
import { Details, whoOf } from './log-entry.js';
import { LogFaults, Verification } from './log-state.js';
import { GatewayField, useDays } from './scope.js';

type LogItem = Output<'GET /api/log'>['items'][number];
type Kind = LogItem['entry']['kind'];

function kindNames(): Record<Kind, string> {
  return {
    disclosure: t('Disclosure'),
    cache: t('Platform’s report'),
    refusal: t('Refusal'),
    token: t('Token issued'),
    consent: t('Consent'),
    'consent-list': t('Consent list'),
    policy: t('Policy'),
    admin: t('Admin action'),
    write: t('Write'),
    emergency: t('Emergency access'),
    delegation: t('Delegations'),
  };
}

export function LogPage({ party }: PageProps): VNode {
  const [gateway, setGateway] = useState('');
  const [kind, setKind] = useState('');
  const [search, setSearch] = useState('');
  const { between, fields, ifOrdered } = useDays();
  const states = useRoute('GET /api/log/state', {});
  const filter = { gateway, kind: (kind || undefined) as Kind | undefined, search: useSettled(search), ...between };
  const exportLog = (): Promise<void> => download('GET /api/log/export', {}, `${party.name}-audit.jsonl`);
  return (
    <Page
      title={t('Audit log')}
      lead={t(
        'Each entry shown is checked against what the CA has countersigned. None holds a row, and owners appear only under pseudonyms, in the export that a gateway’s admin can make.',
      )}
      actions={
        party.role === 'gateway' && (
          <ActionButton work={exportLog}>
            {states.value?.[0]?.archived ? t('Export what is not archived') : t('Export the whole log')}
          </ActionButton>
        )
      }
    >
      <LogFaults states={states} />
      <Verification party={party} states={states} />
      <div class="filters">
        <GatewayField party={party} value={gateway} onChange={setGateway} />
        <TextField type="search" label={t('Search')} value={search} onChange={setSearch} />
        <SelectField
          label={t('Kind')}
          value={kind}
          onChange={setKind}
          options={[['', t('All')], ...Object.entries(kindNames())]}
        />
        {fields}
      </div>
      <Card>{ifOrdered(<LogEntries filter={filter} empty={t('No entry matches.')} />)}</Card>
    </Page>
  );
}

export function EmergenciesPage({ party }: PageProps): VNode {
  const [gateway, setGateway] = useState('');
  const { between, fields, ifOrdered } = useDays();
  const states = useRoute('GET /api/log/state', {});
  return (
    <Page
      title={t('Emergencies')}
      lead={t("Each time that an application asked for an owner's data without consent, and why.")}
    >
      <LogFaults states={states} />
      <div class="filters">
        <GatewayField party={party} value={gateway} onChange={setGateway} />
        {fields}
      </div>
      <Card>
        {ifOrdered(
          <LogEntries filter={{ gateway, kind: 'emergency', ...between }} empty={t('There has been no emergency.')} />,
        )}
      </Card>
    </Page>
  );
}

export function LogEntries({ filter, empty }: { filter: Input<'GET /api/log'>; empty: string }): VNode {
  const paging = usePaging<number>(filter);
  const log = useRoute('GET /api/log', { ...filter, before: paging.cursor });
  const [shown, setShown] = useState<LogItem>();
  const checks = {
    proved: <Badge tone="good">{t('Proved')}</Badge>,
    'not-countersigned': <Badge tone="plain">{t('Awaits the CA')}</Badge>,
    failed: <Badge tone="bad">{t('Altered')}</Badge>,
  };
  return (
    <Loaded from={log}>
      {({ items, next, archived }) => (
        <>
          <Listing
            label={t('Audit log')}
            items={items}
            empty={
              next !== null
                ? t('Nothing so far. The next page searches further back.')
                : archived
                  ? t('No match among the entries that are not archived.')
                  : empty
            }
            columns={[
              [
                t('Entry'),
                (item) => (
                  <button class="link" aria-haspopup="dialog" onClick={() => setShown(item)}>
                    #{item.entry.index}
                  </button>
                ),
              ],
              [t('When'), ({ entry }) => <time>{moment(entry.at)}</time>],
              [
                t('Kind'),
                ({ entry }) =>
                  entry.kind === 'emergency' || entry['emergency'] ? (
                    <Badge tone="warn">
                      {entry.kind === 'emergency' ? kindNames().emergency : t('Emergency disclosure')}
                    </Badge>
                  ) : (
                    <span class="whole">{kindNames()[entry.kind]}</span>
                  ),
              ],
              [t('Who'), ({ entry }) => whoOf(entry)],
              [t('What'), ({ entry }) => <Details entry={entry} />],
              [t('Proof'), ({ check }) => checks[check]],
            ]}
          />
          {archived && (
            <Banner tone="warn">
              {t(
                'The entries from {0} to {1} are archived, and were not searched. They are in: {2}',
                moment(archived.from),
                moment(archived.to),
                [...new Set([archived.firstFile, archived.lastFile])].join(' … '),
              )}
            </Banner>
          )}
          <Pager paging={paging} next={next} />
          {shown && (
            <Dialog title={`#${shown.entry.index}`} onClose={() => setShown(undefined)}>
              <pre lang="en">{JSON.stringify(shown.entry, null, 2)}</pre>
            </Dialog>
          )}
        </>
      )}
    </Loaded>
  );
}
