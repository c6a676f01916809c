import { SekishoError } from '../../../protocol/errors.js';
import type { Action } from '../../../protocol/messages/rules.js';
import type { HasConfig } from '../../database/context.js';
import type { Principal } from '../../grants/principals.js';
import type { PolicyInForce } from '../../policy/store.js';
import type { HasSources, Source } from '../../sources/source.js';
import { authenticate, type Authenticated, type HasMemo } from './authenticate.js';
import type { EnforcementContext } from './context.js';
import { cursorContextOf, openCursor, orderName } from './cursors.js';
import { type CompiledDecision, decide, type Decision, decisionFor } from './decide.js';
import { type CompiledFilter, compileFilter, RowFilter } from './filter.js';
import { compileMask, type Mask } from './mask.js';
import { type CompiledPlan, compilePlan, type EndpointSelection, type Plan, planRequest } from './plan.js';

/** One data ID of a request, ready to be read. */
export interface Access {
  decision: Decision;
  plan: Plan;
  filter: RowFilter;
  mask: Mask;
}

/** All that is worked out once for a principal, a query's shape and an epoch. */
interface Compiled extends CompiledDecision {
  plan: CompiledPlan;
  filter: CompiledFilter;
  mask: Mask;
}

/** Authenticates at each request, and decides and plans where that has not been done yet. Throws the refusal. */
export async function openAccess(
  context: EnforcementContext,
  principal: Principal,
  selection: EndpointSelection,
  action: Action,
): Promise<Access> {
  const { dataId, query } = selection;
  const authenticated = await authenticate(context, principal, dataId);
  const { memo, subject } = authenticated;
  context.policies.checkUpToDate();
  const cursor =
    query.cursor === undefined
      ? undefined
      : await openCursor(context, cursorContextOf(subject, selection), query.cursor);

  const key = keyOf(principal, selection, action, memo.find<PolicyInForce>('policy'));
  const now = context.clock();
  let compiled = memo.find<Compiled>(key);
  let decision: Decision;
  if (
    compiled &&
    compiled.madeAt <= now &&
    now < compiled.validUntil &&
    (!cursor || cursor.version === compiled.plan.source.version)
  ) {
    decision = decisionFor(authenticated, compiled, now);
  } else {
    compiled = await compile(context, authenticated, selection, action, cursor?.version);
    decision = decisionFor(authenticated, compiled);
    // A cursor may be on an earlier load of a file, which is not what the next query is to read.
    if (compiled.validUntil > compiled.madeAt && compiled.plan.source === memo.find('source')) memo.keep(key, compiled);
  }

  if (cursor && cursor.order !== orderName(compiled.plan))
    throw new SekishoError(
      'cursor-stale',
      `The rules for "${dataId}" have changed since this query began. Run it again.`,
    );
  return {
    decision,
    plan: planRequest(compiled.plan, decision, selection, cursor?.after),
    filter: new RowFilter(context, compiled.filter),
    mask: compiled.mask,
  };
}

/** Throws what a request for this selection would, short of reading. Nothing is recorded. */
export async function checkAccess(
  context: EnforcementContext,
  principal: Principal,
  selection: EndpointSelection,
): Promise<Decision> {
  return (await openAccess(context, principal, selection, 'read')).decision;
}

/** Whatever `compile` reads of a request must be in here. A grant never changes within an epoch, so its id is enough. */
function keyOf(
  principal: Principal,
  selection: EndpointSelection,
  action: Action,
  inForce: PolicyInForce | undefined,
): string {
  const { query, ownerAttributes, aggregate, emergency, visitor, search } = selection;
  const shape = [query.fields, query.order, query.descending, ownerAttributes, search?.uses];
  const asked = [action, aggregate !== undefined, emergency, visitor, shape];
  if (principal.kind === 'grant') return JSON.stringify([principal.id, asked]);
  const { label, type, fingerprint, notAfter, profile } = principal.subject;
  // Only the log reads the credential's id, and only XACML the HTTP request.
  const call = inForce?.policy.xacml.isEmpty ? undefined : principal.call;
  return JSON.stringify([
    { ...principal, id: undefined, call, subject: [label, type, fingerprint, notAfter, profile] },
    asked,
  ]);
}

async function compile(
  context: EnforcementContext,
  authenticated: Authenticated & HasMemo,
  selection: EndpointSelection,
  action: Action,
  version: number | undefined,
): Promise<Compiled> {
  const compiled = await decide(context, authenticated, selection, action);
  const decision = decisionFor(authenticated, compiled);
  const source = await openSource(context, authenticated, version);
  return {
    ...compiled,
    plan: compilePlan(decision, source, selection),
    filter: await compileFilter({ ...context, memo: authenticated.memo }, decision, source, selection.ownerAttributes),
    mask: await compileMask(context, decision, source),
  };
}

async function openSource(
  { sources, config }: HasSources & HasConfig,
  { memo, dataId }: Authenticated & HasMemo,
  version: number | undefined,
): Promise<Source> {
  const current = await memo.get('source', () => sources.open(dataId));
  const source = version === undefined || version === current?.version ? current : await sources.open(dataId, version);
  if (source) return source;
  throw version === undefined
    ? new SekishoError('source-unavailable', `${config.name} has not loaded "${dataId}" yet. Try again shortly.`, {
        dataId,
      })
    : new SekishoError('cursor-stale', `"${dataId}" has been loaded again since this query began. Run it again.`);
}
