import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Output } from '../api.js';
import { useRoute } from '../hooks.js';
import { Badge, Banner, Loaded, ServerText } from '../parts/feedback.js';
import { SelectField } from '../parts/fields.js';
import { Card, Listing, Page } from '../parts/layout.js';
import { FlowsView } from '../regulator/flows.js';
import { LogEntries } from '../regulator/log.js';
import { LogFaults } from '../regulator/log-state.js';
import { amount, moment, periodStart, place } from '../words/formats.js';
import { t } from '../words/language.js';

type Traffic = Output<'GET /api/traffic'>;
/** Those that can be summed over time, as distinct owners cannot. */
type Count = 'delivered' | 'fromCache' | 'aggregated' | 'prefetched' | 'tokens' | 'refusals';

export function OverviewPage(): VNode {
  const [days, setDays] = useState('1');
  const traffic = useRoute('GET /api/traffic', { days: Number(days) });
  const health = useRoute('GET /api/health', {});
  const logStates = useRoute('GET /api/log/state', {});
  const ranges: [string, string][] = [
    ['1', t('Last 24 hours')],
    ['7', t('Last 7 days')],
    ['30', t('Last 30 days')],
  ];
  return (
    <Page
      title={t('Overview')}
      actions={<SelectField label={t('Period')} value={days} onChange={setDays} options={ranges} />}
    >
      {health.value?.hold && (
        <Banner tone="bad">
          <strong>{t('On hold after a restore')}</strong> <ServerText message={health.value.hold} />
        </Banner>
      )}
      <LogFaults states={logStates} />
      <Loaded from={traffic}>
        {(periods) => (
          <>
            <div class="figures">
              <Figure
                title={t('Rows delivered')}
                periods={periods}
                of="delivered"
                note={t('{0} on the platform’s word', totalOf(periods, 'fromCache'))}
              />
              <Figure
                title={t('Rows behind figures')}
                periods={periods}
                of="aggregated"
                note={t('In statistics and counts')}
              />
              <Figure
                title={t('Placed in the cache')}
                periods={periods}
                of="prefetched"
                note={t('Rows, encrypted and unasked')}
              />
              <Figure title={t('Tokens issued')} periods={periods} of="tokens" />
              <Figure title={t('Refusals')} periods={periods} of="refusals" />
            </div>
            <Card title={t('Data flows')}>
              <FlowsView from={periods[0]!.at} picture={false} />
            </Card>
          </>
        )}
      </Loaded>
      <Loaded from={health}>{(value) => <Health {...value} />}</Loaded>
      <Card title={t('Refusals, the latest first')}>
        <LogEntries filter={{ kind: 'refusal' }} empty={t('Nothing has been refused.')} />
      </Card>
    </Page>
  );
}

function totalOf(periods: Traffic, count: Count): number {
  return periods.reduce((sum, one) => sum + one[count], 0);
}

function Figure({ title, periods, of, note }: { title: string; periods: Traffic; of: Count; note?: string }): VNode {
  const most = Math.max(...periods.map((one) => one[of]));
  const step = 300 / periods.length;
  const startOf = ({ at }: Traffic[number]): string => periodStart(at, periods.length === 24);
  const told = periods.filter((one) => one[of] > 0).map((one) => `${startOf(one)}: ${amount(one[of])}`);
  return (
    <section class="card figure">
      <h2>{title}</h2>
      <p class="total">{amount(totalOf(periods, of))}</p>
      <svg class={`picture bars ${of}`} viewBox="0 0 300 100" role="img" aria-label={[title, ...told].join(', ')}>
        {most > 0 && (
          <text x="0" y="10">
            {t('Peak {0}', most)}
          </text>
        )}
        {periods.map((one, index) => {
          const height = one[of] === 0 ? 1.5 : Math.max(3, (64 * one[of]) / most);
          return (
            <rect
              class={one[of] === 0 ? 'idle' : undefined}
              x={index * step + 1}
              y={82 - height}
              width={step - 2}
              height={height}
              rx="1"
            >
              <title>{`${startOf(one)}: ${amount(one[of])}`}</title>
            </rect>
          );
        })}
        <text x="0" y="97">
          {startOf(periods[0]!)}
        </text>
        <text x="300" y="97" text-anchor="end">
          {startOf(periods.at(-1)!)}
        </text>
      </svg>
      {note && <small>{note}</small>}
    </section>
  );
}

function Health({ sources, authorities, certificateExpiresAt }: Output<'GET /api/health'>): VNode {
  const stateOf = ({ fault }: { fault: string | null }): VNode =>
    fault === null ? (
      <Badge tone="good">{t('Healthy')}</Badge>
    ) : (
      <>
        <Badge tone="bad">{t('Failing')}</Badge>
        <small>
          <ServerText message={fault} />
        </small>
      </>
    );
  return (
    <div class="halves">
      <Card title={t('Sources')}>
        <Listing
          label={t('Sources')}
          items={sources}
          empty={t('No source is configured.')}
          columns={[
            [
              t('Data'),
              ({ name, file }) => (
                <>
                  {name === '_owners' ? t('Owner list') : name}
                  <small>{file}</small>
                </>
              ),
            ],
            [t('Rows'), ({ rows }) => (rows === null ? '–' : amount(rows)), true],
            [t('Loaded'), ({ loadedAt }) => loadedAt && moment(loadedAt)],
            [t('State'), stateOf],
          ]}
        />
      </Card>
      <Card title={t('Trusted CAs')}>
        <Listing
          label={t('Trusted CAs')}
          items={authorities}
          empty={t('No CA is trusted.')}
          columns={[
            [t('Country'), ({ country }) => place(country)],
            [t('Revocation list'), ({ listSignedAt }) => (listSignedAt ? moment(listSignedAt) : '–')],
            [t('State'), stateOf],
          ]}
        />
        <p class="footnote">{t("This gateway's certificate lasts until {0}.", moment(certificateExpiresAt))}</p>
      </Card>
    </div>
  );
}
