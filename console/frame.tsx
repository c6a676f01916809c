import type { VNode } from 'preact';
import { useEffect, useRef } from 'preact/hooks';
import type { ConsoleSession } from '../protocol/console/session-routes.js';
import { CertificatesPage } from './admin/certificates.js';
import { GrantsPage } from './admin/grants.js';
import { HistoryPage } from './admin/history.js';
import { OverviewPage } from './admin/overview.js';
import { OwnersPage } from './admin/owners.js';
import { RequestsPage } from './admin/requests.js';
import { RulesPage } from './admin/rules.js';
import { TablesPage } from './admin/tables.js';
import { XacmlPage } from './admin/xacml.js';
import { call } from './api.js';
import { AttributesPage } from './owner/attributes.js';
import { DevicesPage } from './owner/devices.js';
import { ReceiptsPage, ReceivedPage } from './owner/records.js';
import { SharingPage } from './owner/sharing.js';
import { YourDataPage } from './owner/your-data.js';
import type { PageProps } from './page-props.js';
import { ActionButton } from './parts/fields.js';
import { CaLogPage } from './regulator/ca-log.js';
import { FlowsPage } from './regulator/flows.js';
import { EmergenciesPage, LogPage } from './regulator/log.js';
import { MatrixPage } from './regulator/matrix.js';
import { ReportPage } from './regulator/report.js';
import { place, roleName } from './words/formats.js';
import { t } from './words/language.js';

type Entry = [path: string, label: string, page: (props: PageProps) => VNode];

function pagesOf(role: string, atCa: boolean, features: string[]): Entry[] {
  const matrix: Entry = ['matrix', t('Matrix'), MatrixPage];
  const log: Entry = ['log', t('Audit log'), LogPage];
  const caLog: Entry[] = atCa ? [['ca-log', t('CA log'), CaLogPage]] : [];
  const policy: Entry[] = [
    ['tables', t('Policy tables'), TablesPage],
    ['rules', t('Rules'), RulesPage],
    ['xacml', 'XACML', XacmlPage],
    ['history', t('History'), HistoryPage],
    matrix,
  ];
  if (role === 'regulator')
    return [
      matrix,
      ['flows', t('Data flows'), FlowsPage],
      ['emergencies', t('Emergencies'), EmergenciesPage],
      log,
      ...caLog,
      ['report', t('Report'), ReportPage],
    ];
  if (role === 'owner') {
    return [
      ...(features.includes('personal') ? [['about', t('About you'), AttributesPage] as Entry] : []),
      ['sharing', t('Sharing'), SharingPage],
      ...(features.includes('devices') ? [['devices', t('Devices'), DevicesPage] as Entry] : []),
      ['received', t('Received by'), ReceivedPage],
      ['receipts', t('Receipts'), ReceiptsPage],
      ['data', t('Your data'), YourDataPage],
    ];
  }
  if (atCa)
    return [
      ['requests', t('Requests'), RequestsPage],
      ['certificates', t('Certificates'), CertificatesPage],
      ...policy,
      log,
      ...caLog,
    ];
  return [
    ['overview', t('Overview'), OverviewPage],
    ...policy,
    ['grants', t('Grants'), GrantsPage],
    ['owners', t('Owners'), OwnersPage],
    log,
  ];
}

interface Props {
  session: ConsoleSession;
  held: ConsoleSession['signedIn'][number];
  page: string | undefined;
  tools: VNode;
}

export function Frame({ session: { party, signedIn, features }, held: { role, subject }, page, tools }: Props): VNode {
  const pages = pagesOf(role, party.role === 'ca', features);
  const [current, , Shown] = pages.find(([path]) => path === page) ?? pages[0]!;
  const main = useRef<HTMLElement>(null);
  // A new page is announced, and the keyboard starts at its top.
  useEffect(() => {
    if (page !== undefined) main.current?.focus();
  }, [page]);
  const signOut = (): Promise<unknown> =>
    call('POST /api/session/end', {}).then(() => {
      history.replaceState(null, '', '#/sign-in');
      location.reload();
    });

  return (
    <div class={`frame as-${role}`}>
      <button class="skip" onClick={() => main.current?.focus()}>
        {t('Skip to the content')}
      </button>
      <header>
        <div class="brand">Sekisho</div>
        <p class="party">
          <strong>{party.name}</strong>{' '}
          <span>
            {place(party.country)} · {roleName(role)}
          </span>
        </p>
        <nav aria-label={t('Pages')}>
          {pages.map(([path, label]) => (
            <a href={`#/${role}/${path}`} aria-current={path === current ? 'page' : undefined}>
              {label}
            </a>
          ))}
        </nav>
        <div class="tools">
          {signedIn
            .filter((other) => other.role !== role)
            .map((other) => (
              <a href={`#/${other.role}`}>{roleName(other.role)}</a>
            ))}
          {tools}
          <ActionButton kind="quiet" work={signOut}>
            {t('Sign out')}
          </ActionButton>
        </div>
      </header>
      <main ref={main} tabIndex={-1}>
        <Shown party={party} subject={subject} features={features} />
      </main>
    </div>
  );
}
