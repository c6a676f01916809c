import { quote } from '../../protocol/errors.js';
import { type Fields, listFields, type Model } from '../../protocol/model.js';
import type { Citation } from '../decision.js';
import { modelFaults, type RuleFault } from './faults.js';
import { citationOf, citeRule, type FiledRule, type Ruling } from './rulebook.js';
import { hiding, type View, viewOf } from './view.js';

/** A caller's view of a data ID, or why the policy cannot be applied to this model. */
type Fitted = { view: View; misfit?: undefined } | { view?: undefined; misfit: { reason: string; rule?: Citation } };

const fitted = new WeakMap<Ruling, WeakMap<Fields, Fitted>>();

/**
 * Applies a ruling, and the fields that XACML hides, to a data ID. The basic policy was written without a gateway's model,
 * and a model may change after a load. A misspelt field would hide nothing, so it denies.
 */
export function fitToModel(ruling: Ruling, hidden: readonly string[], model: Model, dataId: string): Fitted {
  const fields = model[dataId]!;
  const unknown = hidden.find((field) => !Object.values(model).some((some) => Object.hasOwn(some, field)));
  if (unknown !== undefined)
    return { misfit: { reason: `an XACML obligation hides ${quote(unknown)}, which is no field of the model` } };

  if (!fitted.has(ruling)) fitted.set(ruling, new WeakMap());
  const known = fitted.get(ruling)!;
  if (!known.has(fields)) known.set(fields, fitRules(ruling, model, fields));
  const byRules = known.get(fields)!;
  if (!byRules.view || hidden.length === 0) return byRules;
  return {
    view: hiding(
      byRules.view,
      Object.keys(fields).map((name) => hidden.includes(name)),
    ),
  };
}

const faults = new WeakMap<Model, WeakMap<FiledRule, RuleFault[]>>();

/** A rule for `*` is checked against every data ID, and counts in many rulings. */
function faultsOf(rule: FiledRule, model: Model): RuleFault[] {
  if (!faults.has(model)) faults.set(model, new WeakMap());
  const known = faults.get(model)!;
  if (!known.has(rule)) known.set(rule, modelFaults(rule, model));
  return known.get(rule)!;
}

function fitRules(ruling: Ruling, model: Model, fields: Fields): Fitted {
  for (const rule of [...ruling.allowing.flat(), ...ruling.restricting]) {
    const [fault] = faultsOf(rule, model);
    if (!fault) continue;
    const reason = `${citeRule(rule)} in ${rule.folder} cannot be applied. ${fault.message.replace(/\.$/, '')}`;
    return { misfit: { reason, rule: citationOf(rule) } };
  }
  return { view: viewOf(ruling, listFields(fields)) };
}
