import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { call, type Output } from '../api.js';
import type { Loading } from '../hooks.js';
import { Empty, Loaded } from '../parts/feedback.js';
import { Card, Confirm } from '../parts/layout.js';
import { moment, place } from '../words/formats.js';
import { t } from '../words/language.js';

type Delegations = Output<'GET /api/delegations'>;
type Node = Delegations[number];

const nameOf = ({ name, country }: Node['to']): string => `${name} · ${place(country)}`;

/** A tree for each holder and data ID. */
export function DelegationTrees({ delegations }: { delegations: Loading<Delegations> }): VNode {
  const [chosen, setChosen] = useState<Node>();
  const branches = (all: Delegations, nodes: Delegations): VNode | false =>
    nodes.length > 0 && (
      <ul>
        {nodes.map((node) => (
          <li key={node.id}>
            <div class="node">
              <div>
                <strong id={node.id}>{nameOf(node.to)}</strong>
                <small>
                  {[
                    node.to.type,
                    node.fields && t('Fields: {0}', node.fields.join(', ')),
                    node.where.length > 0 && t('Rows: {0}', node.where.join(', ')),
                    node.conditional && t('Only under conditions'),
                    t('until {0}', moment(node.expiresAt)),
                  ]
                    .filter(Boolean)
                    .join(' · ')}
                </small>
              </div>
              <button aria-describedby={node.id} onClick={() => setChosen(node)}>
                {t('Revoke')}
              </button>
            </div>
            {branches(
              all,
              all.filter(({ parent }) => parent === node.id),
            )}
          </li>
        ))}
      </ul>
    );
  const rootOf = ({ from, dataId }: Node): string => `${nameOf(from)} · ${dataId}`;
  return (
    <Card title={t('Delegations')}>
      <Loaded from={delegations}>
        {(all) => {
          const first = all.filter(({ parent }) => parent === null);
          if (first.length === 0) return <Empty>{t('Nothing is delegated.')}</Empty>;
          return [...new Set(first.map(rootOf))].map((root) => (
            <div class="tree" key={root}>
              <h3>{root}</h3>
              {branches(
                all,
                first.filter((node) => rootOf(node) === root),
              )}
            </div>
          ));
        }}
      </Loaded>
      {chosen && (
        <Confirm
          danger
          title={t('Revoke the delegation to {0}?', chosen.to.name)}
          verb={t('Revoke')}
          work={() => call('POST /api/grants/revoke', { grant: chosen.id }).then(delegations.reload)}
          onClose={() => setChosen(undefined)}
        >
          <p>
            {t('It ends at once, with all below it. Its holder may delegate again, unless you also change the rules.')}
          </p>
        </Confirm>
      )}
    </Card>
  );
}
