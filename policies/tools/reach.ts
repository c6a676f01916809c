import type { Note } from '../../protocol/console/summary.js';
import type { Policy } from '../policy.js';
import { factsOf, type Site } from '../site.js';
import type { Destination } from '../survey/axes.js';
import { cellOf } from '../survey/cell.js';
import { isPossible } from '../survey/outcome.js';
import { Survey } from '../survey/survey.js';

/** Countries to which some caller can get a data ID, by any way and at any time. */
export interface Reached extends Destination {
  notes: Note[];
  /** Whether it depends on the request. */
  conditional: boolean;
  /** False where it goes only by delegation, to groups or with a proof. */
  direct: boolean;
  /** Whether some caller there gets it whatever an owner says. */
  withoutConsent: boolean;
}

/** Where one data ID can go for one application type. */
export interface Reach {
  destinations: Reached[];
  /** Whether an owner's answer counts anywhere. */
  needsConsent: boolean;
}

/** A reach covers all times, so it holds for as long as its policy does. Owners' pages ask for it again and again. */
const known = new WeakMap<Policy, { site: Site; survey: Survey; reaches: Map<string, Reach> }>();

export function reachOf(policy: Policy, site: Site, type: string, dataId: string, at: number): Reach {
  if (known.get(policy)?.site !== site)
    known.set(policy, { site, survey: new Survey([policy], factsOf(site), at), reaches: new Map() });
  const { survey, reaches } = known.get(policy)!;
  const key = JSON.stringify([type, dataId]);
  if (!reaches.has(key)) reaches.set(key, findReach(survey, type, dataId));
  return reaches.get(key)!;
}

function findReach(survey: Survey, type: string, dataId: string): Reach {
  const cells = survey.axes.destinations.map((destination) => ({
    destination,
    cell: cellOf(survey, { type, countries: destination.countries, dataId }),
  }));
  const open = cells.filter(({ cell }) => cell.verdict !== 'denied');
  return {
    destinations: open.map(({ destination, cell }) => ({
      ...destination,
      notes: cell.notes,
      conditional: cell.verdict === 'depends',
      direct: cell.direct,
      withoutConsent: !cell.privacy,
    })),
    // Where it goes nowhere, an owner must still be able to change an answer.
    needsConsent: (open.length > 0 ? open : cells).some(
      ({ cell }) =>
        cell.privacy ||
        cell.findings.some(({ results }) => results.some((result) => isPossible(result) && result.evaluation.privacy)),
    ),
  };
}
