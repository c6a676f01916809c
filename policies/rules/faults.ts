import { CellError } from '../../formats/cells/cell-error.js';
import { parseDestination } from '../../formats/cells/countries.js';
import { parsePeriod } from '../../formats/cells/periods.js';
import { isZone } from '../../formats/cells/times.js';
import { parseCondition, typeCondition } from '../../protocol/conditions.js';
import { SekishoError } from '../../protocol/errors.js';
import { parseGroupPolicy } from '../../protocol/groups/policy.js';
import { suggest } from '../../protocol/input/suggest.js';
import { OTHER_DATA } from '../../protocol/messages/basic-policy.js';
import type { WrittenRule } from '../../protocol/messages/rules.js';
import type { Fields, FieldType } from '../../protocol/model.js';
import { fold, lookUp } from '../../protocol/names.js';
import { attributesNamed } from './callers.js';
import { parseCoarsening } from './coarsening.js';
import { concerns } from './rulebook.js';

const DAY_MS = 24 * 3_600_000;
const CONDITION_KEYS = ['where', 'filter'] as const;

export interface RuleFault {
  /** Within the rule. */
  path: (string | number)[];
  message: string;
}

/** What is wrong with a rule whatever the model. */
export function ruleFaults(rule: WrittenRule, dataIds?: readonly string[]): RuleFault[] {
  const { data, allow, where, filter, hide, coarsen, pseudonymise, consent, when, quota, emergency, share } = rule;
  const faults: RuleFault[] = [];
  const unless = (fine: unknown, path: RuleFault['path'], message: string): unknown =>
    fine || faults.push({ path, message });
  const restricts = hide ?? coarsen ?? pseudonymise;

  unless(
    allow ?? restricts ?? filter ?? quota ?? emergency ?? share,
    [],
    'The rule does nothing. Give it allow, filter, hide, coarsen, pseudonymise, quota, emergency or share.',
  );
  unless(
    !where || allow,
    ['where'],
    '"where" says which rows are allowed, so the rule needs "allow". To limit rows without allowing anything, use "filter". Fields are restricted in all rows.',
  );
  unless(
    !consent || (restricts && !allow && !quota && !emergency),
    ['consent'],
    'A rule for coarse consent takes hide, coarsen or pseudonymise, and no allow, quota or emergency.',
  );
  unless(!consent || !filter, ['filter'], 'A filter is for the rows of all owners. Give it a rule of its own.');
  for (const [index, dataId] of data.entries())
    unless(
      !dataIds || dataId === OTHER_DATA || dataIds.map(fold).includes(fold(dataId)),
      ['data', index],
      `This is no data ID of the model. ${suggest(dataId, dataIds ?? [])}`,
    );
  rule.for?.country?.forEach((text, index) => attempt(faults, ['for', 'country', index], () => parseDestination(text)));
  for (const key of CONDITION_KEYS)
    rule[key]?.forEach((text, index) => attempt(faults, [key, index], () => parseCondition(text)));
  for (const [field, step] of Object.entries(coarsen ?? {}))
    attempt(faults, ['coarsen', field], () => parseCoarsening(step));
  if (when?.time) {
    const { zone, days, from = '00:00', to = '24:00' } = when.time;
    unless(isZone(zone), ['when', 'time', 'zone'], 'A zone is named like Asia/Tokyo.');
    unless(from !== to && from !== '24:00', ['when', 'time'], 'The window is empty.');
    unless(days ?? when.time.from ?? when.time.to, ['when', 'time'], 'Give days, from or to.');
  }
  if (quota) {
    unless(quota.rows ?? quota.requests, ['quota'], 'A quota needs rows or requests.');
    attempt(faults, ['quota', 'per'], () =>
      unless(parsePeriod(quota.per).text !== '0', ['quota', 'per'], 'The period must be more than 0.'),
    );
  }
  unless(
    !rule.for?.credential ||
      (allow?.join() === 'read' && !rule.for.application && !rule.for.role && !rule.for.type && !emergency),
    ['for', 'credential'],
    'A holder can hide an attribute, and has no name, role or type. So a rule for a credential needs "allow: read", and takes only a country beside it.',
  );
  const proved = rule.for?.credential ?? [];
  unless(
    Object.keys(attributesNamed(proved)).length === proved.length,
    ['for', 'credential'],
    'A proof must show all of these, and an attribute has one value. Write a rule for each value.',
  );
  if (share !== undefined) {
    attempt(faults, ['share'], () => parseGroupPolicy(share));
    unless(!allow && !consent && !emergency, ['share'], 'A sharing rule takes no allow, consent or emergency.');
    unless(
      !rule.for?.application && !rule.for?.role && Object.keys(when ?? {}).every((name) => name === 'time'),
      ['share'],
      'The gateway does not know who will read a group\'s message, so a sharing rule takes only a country and a type under "for", and a time under "when".',
    );
  }
  if (emergency !== undefined) {
    unless(rule.for?.role, ['emergency'], 'An emergency rule must name a role under "for".');
    attempt(faults, ['emergency'], () => {
      const { ms } = parsePeriod(emergency);
      unless(ms > 0 && ms <= DAY_MS, ['emergency'], 'An emergency lasts from 1s to 24h.');
    });
  }
  return faults;
}

/**
 * Where a sound rule does not fit a model. A misspelt field would hide nothing, so each must be in one of the rule's data
 * IDs, unless the model lacks some of those.
 */
export function modelFaults(rule: WrittenRule, model: Record<string, Fields>, isWholeModel = false): RuleFault[] {
  const faults: RuleFault[] = [];
  const known = Object.keys(model).filter((dataId) => concerns(rule, dataId));
  const knowsAll =
    (isWholeModel && known.length > 0) || rule.data.every((dataId) => known.map(fold).includes(fold(dataId)));
  const check = (
    path: RuleFault['path'],
    field: string,
    test: (type: FieldType) => unknown = () => undefined,
  ): void => {
    const types = known.flatMap((dataId) => lookUp(model[dataId]!, field) ?? []);
    if (types.length === 0 && knowsAll)
      faults.push({
        path,
        message: `There is no field "${field}" in ${known.join(' or ')}. ${suggest(
          field,
          known.flatMap((dataId) => Object.keys(model[dataId]!)),
        )}`,
      });
    for (const type of new Set(types)) attempt(faults, path, () => test(type));
  };
  for (const key of CONDITION_KEYS)
    rule[key]
      ?.map(parseCondition)
      .forEach((condition, index) =>
        check([key, index], condition.field, (type) => typeCondition(condition, { name: condition.field, type })),
      );
  rule.hide?.forEach((field, index) => check(['hide', index], field));
  rule.pseudonymise?.forEach((field, index) =>
    check(['pseudonymise', index], field, (type) => {
      if (type !== 'string') throw new CellError(`Only text takes a pseudonym, and "${field}" is of the type ${type}.`);
    }),
  );
  for (const [field, step] of Object.entries(rule.coarsen ?? {}))
    check(['coarsen', field], field, (type) => {
      const { types, text, size } = parseCoarsening(step);
      if (!types.includes(type))
        throw new CellError(`${text} is a step for a ${types.join(' or ')}, and "${field}" is of the type ${type}.`);
      if (rule.consent && size <= (type === 'integer' ? 1 : type === 'date' ? DAY_MS : 0))
        throw new CellError(`${text} leaves "${field}" as it is, and its owners asked for less. Take a larger step.`);
    });
  return faults;
}

function attempt(faults: RuleFault[], path: RuleFault['path'], read: () => unknown): void {
  try {
    read();
  } catch (error) {
    if (!(error instanceof CellError || error instanceof SekishoError)) throw error;
    faults.push({ path, message: error.message });
  }
}
