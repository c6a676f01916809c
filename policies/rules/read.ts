import { parseDestination } from '../../formats/cells/countries.js';
import { InputError, type Issue, type Issues, type Place } from '../../protocol/input/issues.js';
import { listOf, Schema } from '../../protocol/input/schema.js';
import { readYamlFile } from '../../protocol/input/yaml-file.js';
import { MAX_RULES, type Rule, WRITTEN_RULE, type WrittenRule } from '../../protocol/messages/rules.js';
import type { Fields } from '../../protocol/model.js';
import { fold } from '../../protocol/names.js';
import { modelFaults, ruleFaults } from './faults.js';

const rulesSchema = new Schema<WrittenRule[]>('rules', listOf(WRITTEN_RULE, MAX_RULES));
const LISTS = new Set(
  'application type country role credential data allow where filter hide pseudonymise days network location'.split(' '),
);

export interface RuleOptions {
  warnings?: Issue[];
  dataIds?: readonly string[];
  model?: Record<string, Fields>;
  issues: Issues;
}

/** `file` is how decisions cite it, and `type` that of its folder. */
export function readRulesFile(path: string, file: string, type: string | null, options: RuleOptions): Rule[] {
  const yaml = readYamlFile(path, rulesSchema, (value) => {
    // A failed save leaves such a file, and taking it would lift every rule.
    if (value === null)
      throw new InputError([{ file: path, message: 'The file is empty. For no rules, write [] or remove it.' }]);
    return withLists(value);
  });
  const written = yaml.value.map((rule) => (type === null ? rule : { ...rule, under: type }));
  return checkRules(written, (within) => yaml.placeOf(within), options).map((rule, index) => ({
    ...rule,
    file,
    line: yaml.placeOf([index]).line!,
  }));
}

/** Notes every fault, and gives the rules with their countries as codes. */
export function checkRules(
  rules: readonly WrittenRule[],
  placeOf: (path: (string | number)[]) => Place,
  { model, dataIds, issues, warnings }: RuleOptions,
): WrittenRule[] {
  return rules.map((rule, index) => {
    const faults = ruleFaults(rule, dataIds);
    if (faults.length === 0 && model) faults.push(...modelFaults(rule, model));
    if (faults.length === 0 && model)
      for (const { path, message } of modelFaults(rule, model, true))
        warnings?.push({ ...placeOf([index, ...path]), message });
    // A quota is counted under its rule's name.
    if (rules.findIndex(({ name, under }) => name === rule.name && under === rule.under) < index)
      faults.push({ path: ['name'], message: 'An earlier rule has this name. Give each its own.' });
    for (const { path, message } of faults) issues.add(placeOf([index, ...path]), message);
    const country = faults.length === 0 && rule.for?.country?.map(parseDestination);
    return {
      ...rule,
      ...(country && { for: { ...rule.for, country } }),
      ...(rule.under && { under: fold(rule.under) }),
    };
  });
}

/** A file may give one value in place of a list. The names under `coarsen` are fields, whatever they are called. */
export function withLists(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(withLists);
  if (typeof value !== 'object' || value === null) return value;
  return Object.fromEntries(
    Object.entries(value).map(([name, inner]: [string, unknown]) => [
      name,
      LISTS.has(name) ? [inner].flat() : name === 'coarsen' ? inner : withLists(inner),
    ]),
  );
}
