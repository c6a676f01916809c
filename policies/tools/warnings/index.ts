import { describeIssue, type Issue } from '../../../protocol/input/issues.js';
import type { Background } from '../../background.js';
import { Policy, type PolicyLayer, SILENCE_ALLOWS } from '../../policy.js';
import { factsOf } from '../../site.js';
import { classesOf } from '../../survey/combinations.js';
import { Survey } from '../../survey/survey.js';
import type { PolicyFolder } from '../../tables/folder.js';
import { applicationsOfAnyCountry, unknownApplications } from './applications.js';
import { escapes } from './escapes.js';
import { misfits, misfitsAtGateways } from './misfits.js';
import { nearNames } from './near-names.js';
import { countriesShutOut } from './shut-out.js';
import { cellsThatNeverWin, withoutConsent } from './tables.js';

export interface WarningOptions extends Background {
  /** Whether anyone has said Yes outside these folders: to this type, or without one to any. */
  hasYes?: (type: string | undefined, dataId: string) => boolean;
  /** The version that the last folder would replace. */
  before?: PolicyLayer;
  at: number;
}

/** What is legal in some folders, the national one first, but probably not meant. */
export function warningsAbout(folders: readonly PolicyFolder[], options: WarningOptions): Issue[] {
  const [national, ...locals] = folders;
  const policy = new Policy(folders);
  const survey = new Survey([policy], { ...options, types: undefined }, options.at);
  // Consent is not a CA's business, so its folder alone is not faulted for lacking it.
  const ofCa = locals.length === 0 && national!.certify.length > 0;
  return [
    ...folders.flatMap(({ warnings }) => warnings),
    ...warningsAboutRules(folders, options),
    ...locals.flatMap((local) => cellsThatNeverWin(national!, local, survey.axes)),
    ...(ofCa ? [] : withoutConsent(folders, survey, options.hasYes)),
    ...nearNames(folders, options),
    ...applicationsOfAnyCountry(policy),
  ];
}

/** What someone should hear who is about to put the last of these folders in force. */
export function warningsBeforeLoad(folders: readonly PolicyFolder[], options: WarningOptions): Issue[] {
  const own = folders.at(-1)!;
  return [...own.warnings, ...nearNames([own], options), ...warningsAboutRules(folders, options)];
}

/** Where rules and XACML would do more or less than they seem to: refuse callers, shut out countries, or miss their target. */
export function warningsAboutRules(layers: readonly PolicyLayer[], options: WarningOptions): Issue[] {
  if (layers.every(({ rules = [], xacml = [] }) => rules.length + xacml.length === 0)) return [];
  const { dataIds, model, site, applications, gateways, before, at } = options;
  const own = layers.at(-1)!.folder;
  // One folder alone may leave it to others to allow.
  const policy = new Policy(layers.length > 1 ? layers : [...layers, SILENCE_ALLOWS]);
  const survey = new Survey([policy], { dataIds, model, site }, at);
  const reports = classesOf(
    (gateways ?? []).flatMap(({ report }) => report ?? []),
    JSON.stringify,
  ).map(([first]) => first!);
  const issues = [
    ...(model ? misfits(policy, model, Object.keys(site?.sources ?? model)) : []),
    ...(gateways ? misfitsAtGateways(policy, gateways) : []),
    ...countriesShutOut(survey, before && { ...before, replacedBy: own }),
    ...(applications ? unknownApplications(policy, own, applications) : []),
    ...(model ? escapes(survey, model) : []),
    ...reports.flatMap((report) => {
      const sources = Object.fromEntries(report.offered.map((dataId) => [dataId, {}]));
      return escapes(new Survey([policy], factsOf({ model: report.model, sources }), at), report.model);
    }),
  ];
  return classesOf(issues, describeIssue).map(([first]) => first!);
}
