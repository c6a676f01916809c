import { COUNTRIES } from '../../../formats/cells/countries.js';
import { fold } from '../../../protocol/names.js';
import { evaluate, type Evaluation } from '../../evaluate.js';
import { Policy, SILENCE_ALLOWS } from '../../policy.js';
import { traitsOf } from '../../rules/callers.js';
import type { GatewayFacts } from '../../site.js';
import { cellOf } from '../../survey/cell.js';
import { classesOf } from '../../survey/combinations.js';
import { delegableOf } from '../../survey/delegation.js';
import { type CellQuestion, Survey } from '../../survey/survey.js';
import type { PolicyFolder } from '../../tables/folder.js';
import { ActionDiff } from './actions.js';
import { type CallerChange, changesInCell } from './cell.js';
import { diffCertify } from './certify.js';
import type { Change, Difference } from './change.js';
import { type Edit, Edits } from './edits.js';
import { differencesOfSilence, periodDifferences } from './periods.js';

export type { Change } from './change.js';

/** These are listed country by country, as the tables have them. */
const OF_TABLES: Change['what'][] = ['access', 'class', 'cache'];
/** A table's change for more callers than this, each of which a rule names, is said once. */
const MOST_NAMED = 8;
const SOME_APPLICATIONS = 'some applications';
const NOT_COMPARED = 'too many cases to compare';

/**
 * All that differs between two folders of one party, for access that begins at `at`: the same requests are put to both versions.
 * Gains come first: they are what can make a transfer unlawful.
 */
export function changesBetweenFolders(
  shared: readonly PolicyFolder[],
  before: PolicyFolder,
  after: PolicyFolder,
  facts: GatewayFacts,
  at: number,
): Change[] {
  const diff = new PolicyDiff(shared, before, after, facts, at);
  const { types, destinations, dataIds } = diff.survey.axes;
  const changes = types.flatMap((type) => {
    const edits = dataIds.map((dataId) => diff.edits.about({ type, dataId }));
    const found = destinations.flatMap((destination) =>
      dataIds.flatMap((dataId, column) =>
        diff
          .changesIn({ type, countries: destination.countries, dataId }, edits[column]!)
          .map((change) => ({ ...change, type, destination, dataId })),
      ),
    );
    return joinCountries(found, destinations.length);
  });
  const isGain = ({ effect }: Change): number => Number(effect.includes('gain'));
  return [...changes, ...diffCertify(before.certify, after.certify)].sort((a, b) => isGain(b) - isGain(a));
}

/** A change that is the same in every country is said once. */
function joinCountries(changes: Change[], destinations: number): Change[] {
  const anywhere = { label: 'anywhere', countries: [...COUNTRIES].sort() };
  const keyOf = (change: Change): string =>
    JSON.stringify(OF_TABLES.includes(change.what) ? change : { ...change, destination: undefined });
  return classesOf(changes, keyOf).flatMap((alike) =>
    destinations > 1 && alike.length === destinations ? [{ ...alike[0]!, destination: anywhere }] : alike,
  );
}

function joinCallers(changes: CallerChange[]): CallerChange[] {
  return classesOf(changes, (change) => JSON.stringify({ ...change, who: undefined })).flatMap((alike) =>
    alike.length > MOST_NAMED && OF_TABLES.includes(alike[0]!.what) && alike.every(({ who }) => who)
      ? [{ ...alike[0]!, who: SOME_APPLICATIONS }]
      : alike,
  );
}

class PolicyDiff {
  readonly survey: Survey;
  readonly edits: Edits;
  readonly #policies: readonly [Policy, Policy];
  /** Where the other folders are not known: both versions as they are if those allow what these tables are silent on. */
  readonly #opened: Survey | undefined;
  readonly #actionDiff = new ActionDiff();

  constructor(
    shared: readonly PolicyFolder[],
    before: PolicyFolder,
    after: PolicyFolder,
    { dataIds, model, site }: GatewayFacts,
    at: number,
  ) {
    const facts = { dataIds, model, site };
    this.#policies = [new Policy([...shared, before]), new Policy([...shared, after])];
    this.survey = new Survey(this.#policies, facts, at);
    this.edits = new Edits(this.#policies, [before, after]);
    if (shared.length === 0)
      this.#opened = new Survey([new Policy([before, SILENCE_ALLOWS]), new Policy([after, SILENCE_ALLOWS])], facts, at);
  }

  changesIn(question: CellQuestion, edit: Edit): CallerChange[] {
    const { survey } = this;
    const request = survey.plainRequest(question);
    const [was, now] = this.#policies.map((policy) => evaluate(policy, request, survey.at)) as [Evaluation, Evaluation];
    if (now.denials.some(({ from }) => from === 'source')) return [];
    const saysOf = ({ tables }: Evaluation): string =>
      JSON.stringify([tables.expiresAt, tables.cacheUntil, Object.values(tables.decidedBy).map((row) => row?.says)]);
    const hasNewTables = saysOf(was) !== saysOf(now);
    const { type, country } = traitsOf(request);
    const edited = edit.rules.filter((rule) => rule.isFor({ type, country }));
    // A change for a holder anywhere can reach its receivers here.
    const isDelegable = survey.isDelegable(question.dataId);
    const isWide =
      hasNewTables || edit.xacml || edit.shiftsSay || (isDelegable && this.#shiftsHolders(question.dataId));
    if (!isWide && edited.length === 0) return [];

    const isSilent = [was, now].every(({ tables }) => tables.decidedBy.expiry === null);
    const opened = isSilent ? this.#opened : undefined;
    const silence = this.#differencesOfSilence(question, was, now);
    if (!opened && !was.tables.allowed && !now.tables.allowed) return silence;

    const asking = opened ?? survey;
    const sample = asking.sample(
      question,
      ([name]) => isWide || edited.some((rule) => rule.isFor({ application: [fold(name!)] })),
    );
    const changes = changesInCell({
      survey: asking,
      sample,
      policies: asking.policies as [Policy, Policy],
      actionDiff: this.#actionDiff,
      hasNewXacml: edit.xacml,
      leavesActions: this.#opened !== undefined && (edit.xacml || edit.shiftsSay),
    }).filter(({ what }) => !opened || !OF_TABLES.includes(what));
    if (sample.complete) return [...joinCallers(changes), ...silence];

    const ofTables = periodDifferences(
      { evaluation: was, gives: was.tables.allowed },
      { evaluation: now, gives: now.tables.allowed },
      survey.at,
    );
    const hasNewRules = edit.xacml || edit.shiftsSay || edited.length > 0;
    const unseen = (hasNewRules ? (['may gain', 'may lose'] as const) : []).map((effect): Difference => ({
      effect,
      what: 'read',
      before: NOT_COMPARED,
      after: NOT_COMPARED,
      decidedBy: null,
    }));
    const rest = [...ofTables, ...unseen].map((one) => ({
      ...one,
      who: SOME_APPLICATIONS,
      dependsOn: ['size' as const],
    }));
    const isOfRules = ({ what }: Difference): boolean => !ofTables.some((one) => one.what === what);
    return [...joinCallers(changes.filter(isOfRules)), ...rest, ...silence];
  }

  #shiftsHolders(dataId: string): boolean {
    const { survey } = this;
    const [was, now] = this.#policies.map((policy) => {
      const { action, waivers = [] } = delegableOf(survey, policy, dataId) ?? {};
      return JSON.stringify([action, waivers.map((folders) => folders.map((name) => policy.folders.indexOf(name)))]);
    });
    return was !== now;
  }

  /** Silence matters only where the rules and XACML leave the other folders something to allow. */
  #differencesOfSilence(question: CellQuestion, was: Evaluation, now: Evaluation): Difference[] {
    const opened = this.#opened;
    if (!opened) return [];
    return differencesOfSilence(was.tables, now.tables).filter(
      ({ effect }) => cellOf(opened, question, opened.policies[effect === 'may gain' ? 1 : 0]).verdict !== 'denied',
    );
  }
}
