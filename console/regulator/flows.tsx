import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Flows } from '../../protocol/console/report-routes.js';
import type { Input } from '../api.js';
import { useRoute } from '../hooks.js';
import type { PageProps } from '../page-props.js';
import { Banner, Loaded, ServerText } from '../parts/feedback.js';
import { Card, Listing, Page, Scroller } from '../parts/layout.js';
import { amount, place } from '../words/formats.js';
import { t } from '../words/language.js';
import { LogFaults } from './log-state.js';
import { GatewayField, useDays } from './scope.js';

const [WIDTH, LEFT, RIGHT, BAR, GAP] = [820, 190, 610, 10, 30];

type Flow = Flows['flows'][number];

export function FlowsPage({ party }: PageProps): VNode {
  const [gateway, setGateway] = useState('');
  const { between, fields, ifOrdered } = useDays();
  const states = useRoute('GET /api/log/state', {});
  return (
    <Page title={t('Data flows')} lead={t('Rows that left, by the country of the application that received them.')}>
      <LogFaults states={states} />
      <div class="filters">
        <GatewayField party={party} value={gateway} onChange={setGateway} none={t('All gateways')} />
        {fields}
      </div>
      <Card>{ifOrdered(<FlowsView gateway={gateway} {...between} />)}</Card>
    </Page>
  );
}

export function FlowsView({ picture = true, ...asked }: Input<'GET /api/flows'> & { picture?: boolean }): VNode {
  const answer = useRoute('GET /api/flows', asked);
  return (
    <Loaded from={answer}>
      {({ flows, missing }) => {
        const delivering = flows.filter(({ delivered = 0 }) => delivered > 0);
        const untold = new Set(flows.filter(({ delivered }) => delivered === undefined).map(({ gateway }) => gateway));
        return (
          <div class="stack">
            {missing.map(({ gateway, reason }) => (
              <Banner tone="warn">
                <strong>{t('{0} is missing from these figures.', gateway)}</strong> <ServerText message={reason} />
              </Banner>
            ))}
            {[...untold].map((gateway) => (
              <Banner tone="warn">
                {t(
                  '{0} is of release 1. It tells only the rows that it sealed, delivered or not, and is not in the picture.',
                  gateway,
                )}
              </Banner>
            ))}
            {picture && delivering.length > 0 && <FlowPicture flows={delivering} />}
            <FlowTable flows={flows} missing={missing} />
          </div>
        );
      }}
    </Loaded>
  );
}

function FlowTable({ flows, missing }: Flows): VNode {
  const figure = (count: number | undefined): string => (count === undefined ? t('Not known') : amount(count));
  return (
    <div>
      <Listing
        label={t('Data flows')}
        items={flows}
        empty={
          missing.length > 0
            ? t('It is not known whether data was released in this period.')
            : t('No data was released in this period.')
        }
        columns={[
          [t('Source'), ({ gateway, from }) => `${gateway} (${place(from)})`],
          [t('Destination'), ({ to }) => place(to)],
          [t('Data'), ({ dataId }) => dataId],
          [t('Applications'), ({ applications }) => amount(applications), true],
          [
            t('Rows delivered'),
            ({ delivered, fromCache = 0, rows }) => (
              <>
                {figure(delivered)}
                {delivered === undefined && <small>{t('Rows sealed: {0}', rows)}</small>}
                {fromCache > 0 && <small>{t('{0} on the platform’s word', fromCache)}</small>}
              </>
            ),
            true,
          ],
          [t('Rows behind figures'), ({ aggregated }) => figure(aggregated), true],
          [t('Distinct owners'), ({ owners }) => figure(owners), true],
          [
            t('Placed in the cache'),
            (flow) => (
              <>
                {figure(flow.prefetched)}
                <CacheNotes {...flow} />
              </>
            ),
            true,
          ],
        ]}
      />
      {flows.length > 0 && (
        <p class="footnote">
          {t(
            'Owners are those of the rows delivered or behind figures, each once in a line. One may be in several lines, so the lines do not add up. Rows placed in the cache were not asked for, and count as delivered once the platform reports that it served them.',
          )}
        </p>
      )}
    </div>
  );
}

function CacheNotes({ prefetched, prefetchedOwners = 0, cacheCountry }: Flow): VNode | null {
  if (!prefetched) return null;
  return (
    <>
      <small>{t('Owners: {0}', prefetchedOwners)}</small>
      <small>{cacheCountry ? t('Encrypted, in {0}', place(cacheCountry)) : t('Encrypted; country not known')}</small>
    </>
  );
}

/** A band from each gateway to each country, as thick as its delivered rows are many. The table below it has the same figures. */
function FlowPicture({ flows }: Pick<Flows, 'flows'>): VNode {
  const bands = new Map<string, { gateway: string; from: string; to: string; rows: number }>();
  for (const flow of flows) {
    const key = `${flow.to} ${flow.gateway}`;
    bands.set(key, { ...flow, rows: (flow.delivered ?? 0) + (bands.get(key)?.rows ?? 0) });
  }
  const total = flows.reduce((sum, { delivered = 0 }) => sum + delivered, 0);
  const drawn = [...bands.values()]
    .sort((a, b) => b.rows - a.rows)
    .map((band) => ({ ...band, size: Math.max(3, (170 * band.rows) / total), gatewayTop: 0, toTop: 0 }));
  const stack = (side: 'gateway' | 'to'): { name: string; top: number; size: number; rows: number }[] => {
    let top = 0;
    return [...new Set(drawn.map((band) => band[side]))].map((name) => {
      const node = { name, top: (top += GAP), size: 0, rows: 0 };
      for (const band of drawn.filter((one) => one[side] === name)) {
        band[`${side}Top`] = top;
        top += band.size;
        node.size += band.size;
        node.rows += band.rows;
      }
      return node;
    });
  };
  const [sources, destinations] = [stack('gateway'), stack('to')];
  const height = GAP + Math.max(...[...sources, ...destinations].map(({ top, size }) => top + size));
  const middle = (LEFT + RIGHT) / 2;
  const node = (x: number, left: boolean, label: string, { top, size, rows }: (typeof sources)[number]): VNode => (
    <g text-anchor={left ? 'end' : 'start'}>
      <rect class="node" x={x} y={top} width={BAR} height={size} rx="2" />
      <text class="name" x={left ? x - 10 : x + BAR + 10} y={top + size / 2 - 2}>
        {label}
      </text>
      <text x={left ? x - 10 : x + BAR + 10} y={top + size / 2 + 14}>
        {t('{0} rows delivered', rows)}
      </text>
    </g>
  );
  return (
    <Scroller label={t('Picture of the flows')}>
      <svg
        class="picture flows"
        viewBox={`0 0 ${WIDTH} ${height}`}
        role="img"
        aria-label={drawn
          .map(({ gateway, to, rows }) => `${gateway} → ${place(to)}: ${t('{0} rows delivered', rows)}`)
          .join(', ')}
      >
        {drawn.map(({ gatewayTop: a, toTop: b, size, from, to }) => (
          <path
            class={from === to ? 'band home' : 'band'}
            d={`M${LEFT} ${a}C${middle} ${a} ${middle} ${b} ${RIGHT} ${b}v${size}C${middle} ${b + size} ${middle} ${a + size} ${LEFT} ${a + size}z`}
          />
        ))}
        {sources.map((one) => node(LEFT - BAR, true, `${one.name} (${flows[0]!.from})`, one))}
        {destinations.map((one) => node(RIGHT, false, place(one.name), one))}
      </svg>
    </Scroller>
  );
}
