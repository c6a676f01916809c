import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { LogState } from '../../protocol/console/report-routes.js';
import { download, type Input, type Output, save } from '../api.js';
import { usePaging, useRoute, useSettled } from '../hooks.js';
import type { PageProps } from '../page-props.js';
import { Badge, Loaded, ServerText } from '../parts/feedback.js';
import { ActionButton, SelectField, TextField } from '../parts/fields.js';
import { Card, Dialog, Listing, Page, Pager } from '../parts/layout.js';
import { meaningOf } from '../words/faults.js';
import { actionName, amount, moment, stateName } from '../words/formats.js';
import { t } from '../words/language.js';
import { GatewayField, useDays } from './scope.js';

type LogItem = Output<'GET /api/log'>['items'][number];
type Kind = LogItem['entry']['kind'];

function kindNames(): Record<Kind, string> {
  return {
    disclosure: t('Disclosure'),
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
  const { between, fields } = useDays();
  const filter = { gateway, kind: (kind || undefined) as Kind | undefined, search: useSettled(search), ...between };
  const exportLog = (): Promise<void> => download('GET /api/log/export', {}, `${party.name}-audit.jsonl`);
  return (
    <Page
      title={t('Audit log')}
      lead={t(
        'Every entry is checked against what the CA has countersigned. None holds a row, and owners appear only under pseudonyms, in the export that a gateway’s admin can make.',
      )}
      actions={party.role === 'gateway' && <ActionButton work={exportLog}>{t('Export the whole log')}</ActionButton>}
    >
      <Card title={t('Verification')}>
        <LogStates />
      </Card>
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
      <Card>
        <LogEntries filter={filter} empty={t('No entry matches.')} />
      </Card>
    </Page>
  );
}

export function EmergenciesPage({ party }: PageProps): VNode {
  const [gateway, setGateway] = useState('');
  const { between, fields } = useDays();
  return (
    <Page
      title={t('Emergencies')}
      lead={t("Each time that an application asked for an owner's data without consent, and why.")}
    >
      <div class="filters">
        <GatewayField party={party} value={gateway} onChange={setGateway} />
        {fields}
      </div>
      <Card>
        <LogEntries filter={{ gateway, kind: 'emergency', ...between }} empty={t('There has been no emergency.')} />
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
            <p>
              {t(
                'The entries from {0} to {1} are archived, and were not searched. They are in: {2}',
                moment(archived.from),
                moment(archived.to),
                [...new Set([archived.firstFile, archived.lastFile])].join(' … '),
              )}
            </p>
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

/** A CA's console shows entries that a gateway wrote, so no member is taken to have its type. */
const textOf = (value: unknown): string =>
  typeof value === 'string' || typeof value === 'number' ? String(value) : '';

function whoOf({ application, country, claimed, by }: LogItem['entry']): string {
  return application ? `${textOf(application)} (${textOf(country)})` : textOf(claimed ?? by);
}

function Details({ entry }: { entry: LogItem['entry'] }): VNode {
  const text = (name: string): string => textOf(entry[name]);
  if (entry.kind === 'refusal')
    return (
      <>
        {[text('dataId'), meaningOf(text('code'))].filter(Boolean).join(' · ')}
        <small>
          <ServerText message={text('reason')} />
        </small>
      </>
    );
  if (entry.kind === 'emergency')
    return (
      <>
        {text('dataId')} · {text('rule')} · {t('until {0}', moment(text('until')))}
        <small>{t('The reason given: {0}', text('reason'))}</small>
      </>
    );
  const receiver = entry['to'] as { name?: unknown; country?: unknown } | undefined;
  const words = {
    write: `${text('dataId')} · ${text('action') === 'delete' ? t('Delete') : t('Write')}`,
    delegation: `${text('dataId')} → ${textOf(receiver?.name)} (${textOf(receiver?.country)}) · ${entry.kind === 'delegation' && text('action') === 'delegate' ? t('until {0}', moment(text('until'))) : t('Ended')}`,
    disclosure: `${text('dataId')} · ${entry['aggregate'] ? t('Statistics') : t('Rows: {0}', Number(entry['rows']))}${Object.entries(
      entry['revealed'] ?? {},
    )
      .map((pair) => ` · ${pair.join('=')}`)
      .join('')}`,
    token: Object.keys(entry['data'] ?? {}).join(', '),
    consent: `${text('type')} · ${text('dataId')} · ${stateName(text('state'))}`,
    'consent-list': t('{0} decisions', Number(entry['decisions'])),
    policy:
      entry['scope'] === 'local'
        ? t('Local version {0}', text('version'))
        : t('Basic policy version {0}', text('version')),
    admin: actionName(text('action')),
  };
  return <>{words[entry.kind]}</>;
}

export function LogStates(): VNode {
  const states = useRoute('GET /api/log/state', {});
  const badges = {
    verified: <Badge tone="good">{t('Matches the CA')}</Badge>,
    'not-countersigned': <Badge tone="warn">{t('Not countersigned yet')}</Badge>,
    mismatch: <Badge tone="bad">{t('Does not match the CA')}</Badge>,
    unreachable: <Badge tone="warn">{t('Does not answer')}</Badge>,
  };
  const stateOf = ({ state, onHold, breaks }: LogState): VNode => (
    <>
      {badges[state]} {onHold && <Badge tone="bad">{t('On hold after a restore')}</Badge>}
      {breaks.map(({ at, reason }) => (
        <small>{t('Entries up to {0} were lost in a restore: {1}', moment(at), reason)}</small>
      ))}
    </>
  );
  const headOf = ({ gateway, countersigned }: LogState): VNode | null =>
    countersigned && (
      <>
        {amount(countersigned.size)} · {moment(countersigned.at)}{' '}
        <button class="link" onClick={() => save(`${countersigned.signed}\n`, `${gateway}-checkpoint.jws`)}>
          {t('Save checkpoint')}
        </button>
      </>
    );
  return (
    <Loaded from={states}>
      {(items) => (
        <Listing
          label={t('Verification')}
          items={items}
          empty={t('This CA has certified no gateway.')}
          columns={[
            [t('Gateway'), ({ gateway }) => gateway],
            [t('State'), stateOf],
            [t('Entries'), ({ entries }) => (entries === null ? '–' : amount(entries)), true],
            [t('Countersigned'), headOf],
          ]}
        />
      )}
    </Loaded>
  );
}
