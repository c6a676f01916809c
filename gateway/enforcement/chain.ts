import { compileWhen, describeWhen } from '../../policies/rules/context.js';
import { modelFaults } from '../../policies/rules/faults.js';
import { citeRule, type FiledRule, isForAggregatesOnly, type Ruling } from '../../policies/rules/rulebook.js';
import { hiding, narrowed, type View, viewOf } from '../../policies/rules/view.js';
import { contextOf } from '../../policies/site.js';
import { obligedEnd } from '../../policies/xacml/obligations.js';
import { parseCondition, typeCondition } from '../../protocol/conditions.js';
import { codeOf } from '../../protocol/errors.js';
import type { DelegationTerms } from '../../protocol/messages/delegation.js';
import { type Field, listFields } from '../../protocol/model.js';
import { formatTime } from '../../protocol/time.js';
import type { GatewayConfig } from '../app/config.js';
import type { Applicant } from '../grants/principals.js';
import type { PolicyInForce } from '../policy/store.js';
import { entitlement, type Entitlement, refusal, type Use } from './entitlement.js';
import { placeOfField } from './name-field.js';
import type { Holder, Terms } from './types.js';

const WHOLE: View = { rows: [], treatments: [] };
const views = new WeakMap<Ruling, View>();

/**
 * What an application may have by itself, or at the end of a chain of delegations. Every holder along a chain is judged afresh,
 * so a receiver never has a row, a field or a moment that any of them lacks. Throws the refusal.
 */
export function termsOf(
  config: GatewayConfig,
  inForce: PolicyInForce,
  {
    application,
    links,
    dataId,
    grant,
  }: Pick<Holder, 'application' | 'links' | 'dataId'> & Partial<Pick<Holder, 'grant'>>,
  at: number,
  use: Use,
): Terms {
  const judge = (party: Applicant, asked: Use): Entitlement & { view: View; party: Applicant } => {
    const entitled = entitlement(config, inForce, party, dataId, at, asked);
    const view = viewFor(config, party, dataId, entitled.ruling);
    const { hide } = entitled.xacml;
    return {
      ...entitled,
      party,
      view:
        hide.length === 0
          ? view
          : hiding(
              view,
              Object.keys(config.model[dataId]!).map((name) => hide.includes(name)),
            ),
    };
  };
  const parties = [...links.map(({ holder }) => holder.application), application];
  const judged = [judge(parties[0]!, use)];
  let { view, expiresAt, cacheUntil } = judged[0]!;

  for (const [index, { delegation, holder }] of links.entries()) {
    const passing = judge(holder.application, { ...use, deed: 'delegate' });
    view = narrowed(view, { rows: passing.view.rows, treatments: [] });
    view = narrowed(view, viewOfTerms(config, holder, delegation.terms, view));
    // A local rule to delegate cannot open what the basic policy keeps from the receiver.
    const receiving = judge(parties[index + 1]!, { ...use, waived: ['local', ...passing.ruling.folders] });
    view = narrowed(view, receiving.view);
    judged.push(passing, receiving);
    expiresAt = Math.min(expiresAt, receiving.expiresAt, delegation.expiresAt);
    cacheUntil = null;
    const { when } = delegation.terms;
    const outside =
      when &&
      !use.later &&
      parties.slice(index + 1).find((party) => compileWhen(when)(contextOf(config, party), at) !== true);
    if (outside)
      throw refusal(
        'policy-denied',
        config,
        outside,
        dataId,
        `${holder.application.label} delegated it only when: ${describeWhen(when)}`,
      );
  }

  // A lifetime also holds for tokens that were issued before it was set.
  const grants = [...links.map(({ holder }) => holder.grant), grant];
  const obligedUntil = judged.reduce((end, { party, xacml }) => {
    const held = grants[parties.indexOf(party)];
    return held && 'issuedAt' in held ? Math.min(end, obligedEnd(xacml, held.issuedAt)) : end;
  }, Infinity);
  if (obligedUntil <= at)
    throw refusal(
      'token-expired',
      config,
      application,
      dataId,
      `an XACML obligation ended the token at ${formatTime(obligedUntil)}. Ask for a new one`,
    );

  const rules = new Set<FiledRule>();
  const quotas: Terms['quotas'] = [];
  for (const { party, ruling } of judged) {
    for (const rule of [...ruling.allowing.flat(), ...ruling.restricting]) rules.add(rule);
    // A holder's quota is also spent by those below it.
    const { label } = party === application ? onBehalfOf({ application, links }) : party;
    for (const rule of ruling.restricting)
      if (rule.quota && !quotas.some((one) => one.rule === rule && one.application === label))
        quotas.push({ rule, application: label });
  }
  // Unless one rule lets it read them all, some rows behind a statistic are not the caller's to read.
  const keepsRows = (allowing: FiledRule[]): boolean =>
    allowing.some(isForAggregatesOnly) &&
    !allowing.some(({ allow, where }) => allow!.includes('read') && !where?.length);
  const mayNotRead = (party: Applicant): boolean => {
    try {
      return !judge(party, { ...use, deed: 'read', waived: ['national', 'local'] });
    } catch (error) {
      if (codeOf(error) !== 'policy-denied') throw error;
      return true;
    }
  };
  const aggregatesOnly =
    use.deed === 'aggregate' &&
    (judged.some(({ ruling }) => ruling.allowing.some(keepsRows)) || parties.some(mayNotRead));
  const cited = judged.flatMap(({ xacml }) => xacml.decidedBy.map(({ rule }) => rule));
  return {
    view,
    expiresAt: Math.min(expiresAt, obligedUntil),
    obligedUntil,
    cacheUntil,
    quotas,
    aggregatesOnly,
    changeable: judged.some(({ ruling, xacml }) => ruling.changeable || xacml.changeable),
    rules: [...[...rules].map(({ name }) => name), ...new Set(cited)],
    privacy: judged.some(({ privacy }) => privacy),
  };
}

/** Whose quotas and pseudonyms apply. A platform works for many, which must neither share a quota nor see the same pseudonyms. */
export function onBehalfOf({ application, links }: Pick<Holder, 'application' | 'links'>): Applicant {
  return application.profile.role === 'platform' ? (links.at(-1)?.holder.application ?? application) : application;
}

function viewFor(config: GatewayConfig, application: Applicant, dataId: string, ruling: Ruling): View {
  let view = ruling.allowing.length + ruling.restricting.length === 0 ? WHOLE : views.get(ruling);
  if (view) return view;
  // The basic policy was written without this gateway's model, and the model may have changed since a local load.
  for (const rule of [...ruling.allowing.flat(), ...ruling.restricting]) {
    const [fault] = modelFaults(rule, config.model);
    if (fault)
      throw refusal(
        'policy-denied',
        config,
        application,
        dataId,
        `${citeRule(rule)} in ${rule.folder} cannot be applied. ${fault.message.replace(/\.$/, '')}`,
      );
  }
  views.set(ruling, (view = viewOf(ruling, listFields(config.model[dataId]!))));
  return view;
}

/** `held` is the holder's own view. A condition on a field that it cannot see exactly would let it learn that field through its receiver. */
function viewOfTerms(
  config: GatewayConfig,
  { application, dataId }: Holder,
  { fields: kept, where = [] }: DelegationTerms,
  held: View,
): View {
  const fields = listFields(config.model[dataId]!);
  const conditionOn = (name: string): Field => {
    const index = placeOfField(dataId, fields, name);
    if (held.treatments[index])
      throw refusal(
        'field-hidden',
        config,
        application,
        dataId,
        `it does not see "${name}" exactly, and cannot choose rows by it`,
      );
    return fields[index]!;
  };
  const conditions = where.map(parseCondition).map((written) => typeCondition(written, conditionOn(written.field)));
  return {
    rows: conditions.length > 0 ? [[conditions]] : [],
    treatments: fields.map(({ name }) => (kept && !kept.includes(name) ? 'hide' : undefined)),
  };
}
