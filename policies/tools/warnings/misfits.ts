import { parseCondition } from '../../../protocol/conditions.js';
import type { Issue } from '../../../protocol/input/issues.js';
import { suggest } from '../../../protocol/input/suggest.js';
import type { Model } from '../../../protocol/model.js';
import type { ReportedGateway } from '../../background.js';
import type { Policy } from '../../policy.js';
import { modelFaults } from '../../rules/faults.js';
import { concerns, type FiledRule } from '../../rules/rulebook.js';
import { classesOf } from '../../survey/combinations.js';
import { OBLIGATIONS } from '../../xacml/obligations.js';
import type { XmlElement } from '../../xacml/xml/read.js';
import { listOfNames, placeOf } from './place.js';

/** Rules and XACML obligations that a gateway cannot apply to its model, and for which it therefore denies. */
export function misfits(policy: Policy, model: Model, offered: readonly string[], where = 'this gateway'): Issue[] {
  const ofRules = policy.rulebook.rules
    .filter((rule) => offered.some((dataId) => concerns(rule, dataId)))
    .flatMap((rule) =>
      modelFaults(rule, model).map(({ message }) => ({
        ...placeOf(rule),
        message: `Rule ${JSON.stringify(rule.name)} cannot be applied at ${where}, so every caller that it is for is refused there. ${message}`,
      })),
    );
  const fields = [...new Set(Object.values(model).flatMap((some) => Object.keys(some)))];
  const ofXacml = policy.xacml.engines.flatMap(({ folder, engine }) =>
    engine.documents
      .flatMap(hiddenIn)
      .filter(({ text }) => !fields.includes(text.trim()))
      .map(({ text, place }) => ({
        ...placeOf({ folder, ...place }),
        found: text.trim(),
        message: `This is no field at ${where}, so every caller from whom XACML hides it is refused there. ${suggest(text.trim(), fields)}`,
      })),
  );
  return [
    ...ofRules,
    ...policy.rulebook.rules.flatMap((rule) => emptiedByFilter(rule, model, offered, where)),
    ...ofXacml,
  ];
}

/** A filter for several data IDs gives no row of those that lack one of its fields. */
function emptiedByFilter(rule: FiledRule, model: Model, offered: readonly string[], where: string): Issue[] {
  const named = rule.filter?.map((text) => parseCondition(text).field) ?? [];
  const emptied = offered.filter(
    (dataId) => concerns(rule, dataId) && named.some((field) => !Object.hasOwn(model[dataId] ?? {}, field)),
  );
  if (emptied.length === 0 || modelFaults(rule, model).length > 0) return [];
  const message = `Rule ${JSON.stringify(rule.name)} gives its callers no row of ${listOfNames(emptied)} at ${where}, for lack of a field that its filter names. List only the data IDs that it is for.`;
  return [{ ...placeOf(rule), message }];
}

/** What a CA can tell of its basic policy from the models that its gateways have reported. */
export function misfitsAtGateways(policy: Policy, gateways: readonly ReportedGateway[]): Issue[] {
  const reports = gateways.flatMap(({ name, report }) => (report ? { name, ...report } : []));
  const refusing = classesOf(reports, ({ model, offered }) => JSON.stringify([model, offered])).flatMap((alike) =>
    misfits(policy, alike[0]!.model, alike[0]!.offered, listOfNames(alike.map(({ name }) => name))),
  );
  const { rules } = policy.rulebook;
  const silent = gateways.filter(({ report }) => !report).map(({ name }) => name);
  const namesFields = (rule: FiledRule): unknown =>
    rule.where ?? rule.filter ?? rule.hide ?? rule.coarsen ?? rule.pseudonymise;
  const about = (rule: FiledRule | undefined, message: string): Issue[] =>
    rule && silent.length > 0 ? [{ ...placeOf(rule), message }] : [];
  return [
    ...refusing,
    ...rules.flatMap((rule) =>
      idleFields(
        rule,
        reports.map(({ model }) => model),
      ),
    ),
    ...about(
      rules.find(namesFields),
      `The fields at ${listOfNames(silent)} are not known, so the rules were not checked against them. A gateway reports its fields when it starts, unless it is of release 1.`,
    ),
    ...about(
      rules.find(({ filter }) => filter),
      `A gateway of release 1 does not know "filter": it refuses this whole version and keeps the last one in force. Check the release of ${listOfNames(silent)} first.`,
    ),
  ];
}

/** A rule for `*` applies only where its fields exist, so a misspelt one draws no refusal and restricts nothing. */
function idleFields(rule: FiledRule, models: readonly Model[]): Issue[] {
  const concerned = models.filter((model) => Object.keys(model).some((dataId) => concerns(rule, dataId)));
  if (concerned.some((model) => modelFaults(rule, model).length > 0)) return [];
  const [first = [], ...others] = concerned.map((model) => modelFaults(rule, model, true));
  return first
    .filter(({ path }) => others.every((faults) => faults.some((fault) => fault.path.join() === path.join())))
    .map(({ message }) => ({
      ...placeOf(rule),
      message: `Rule ${JSON.stringify(rule.name)} names a field that no gateway has reported. ${message}`,
    }));
}

function hiddenIn(element: XmlElement): XmlElement[] {
  if (element.name !== 'ObligationExpression') return element.children.flatMap(hiddenIn);
  if (element.optional('ObligationId') !== OBLIGATIONS.hide || element.optional('FulfillOn') !== 'Permit') return [];
  return element.children.flatMap((assignment) => assignment.all('AttributeValue'));
}
