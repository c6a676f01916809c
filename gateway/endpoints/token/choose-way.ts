import type { Policy } from '../../../policies/policy.js';
import type { SekishoError } from '../../../protocol/errors.js';
import type { TokenRequest } from '../../../protocol/messages/issue-token.js';
import type { HasConfig } from '../../database/context.js';
import { type ChainEvaluation, evaluateChain, type Link, type Path } from '../../enforcement/index.js';
import type { Subject } from '../../grants/principals.js';
import { isRefusal, refusalsOf } from '../../grants/refusal.js';
import type { HasPolicy } from '../../policy/store.js';

type Context = HasConfig & Pick<HasPolicy, 'site'>;

/** What a token will give of one data ID, and under which delegations. */
interface Way extends ChainEvaluation {
  links: Link[];
  action: 'read' | 'aggregate';
}

/** `chains` are those of the live delegations to the subject. Throws the refusal. */
export function chooseWay(
  gateway: Context,
  policy: Policy,
  { subject, dataId, via }: { subject: Subject; dataId: string; via: TokenRequest['via'] },
  chains: Link[][],
  at: number,
): Way {
  const refuse = refusalsOf(gateway.config, subject, dataId);
  const [offered] = chains;
  if (via && !offered)
    throw refuse(
      'policy-denied',
      `${via.application}${via.country ? ` (${via.country})` : ''} has no live delegation of it to ${subject.name}`,
    );
  const paths = (via ? [offered!] : offered ? [[], offered] : [[]]).map((links) => ({ subject, links, dataId }));
  const way = firstOpen(gateway, policy, paths, at);
  // Each gives other rows, and to choose for the caller would cut its answers short unseen.
  if (way.links.length > 0 && chains.length > 1) throw refuse('policy-denied', choiceBetween(chains));
  return way;
}

/** Rows go before aggregates, and an application's own right before a delegation. The refusal is that of the last path to rows. */
function firstOpen(gateway: Context, policy: Policy, paths: Path[], at: number): Way {
  const refusals: SekishoError[] = [];
  for (const action of ['read', 'aggregate'] as const) {
    for (const path of paths) {
      try {
        return {
          ...evaluateChain(gateway, policy, path, { action, assumeConditions: true }, at),
          links: path.links,
          action,
        };
      } catch (error) {
        if (!isRefusal(error)) throw error;
        refusals.push(error);
      }
    }
  }
  throw refusals[paths.length - 1]!;
}

function choiceBetween(chains: Link[][]): string {
  const holders = chains.map((chain) => chain.at(-1)!.holder.subject);
  const choices = holders.map(({ name, country }) => `${country}/${name}`).join(' or ');
  return `${holders.map(({ label }) => label).join(' and ')} have each delegated it. Choose one with "via": ${choices}`;
}
