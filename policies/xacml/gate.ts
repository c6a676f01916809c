import type { Issue } from '../../protocol/input/issues.js';
import type { XacmlFile } from '../../protocol/messages/basic-policy.js';
import { fold } from '../../protocol/names.js';
import type { Citation } from '../decision.js';
import type { RuleAction } from '../rules/rulebook.js';
import { requestOf, type XacmlQuestion } from './attributes.js';
import { Engine } from './engine.js';
import { enginesOf } from './files.js';
import { OBLIGATIONS, oblige, type Obliged } from './obligations.js';
import { citeOrigin, type Origin, plainDecision } from './outcome.js';

export interface XacmlRuling extends Obliged {
  /** Why it is denied, as the end of a sentence. */
  denial?: string;
  /** The policy or rule that `denial` names. */
  deniedBy?: Citation;
  decidedBy: Citation[];
  /** Whether the time alone may change it, so that no answer may be cached. */
  changeable: boolean;
}

const UNGUARDED: XacmlRuling = { lifetimes: [], hide: [], privacy: false, decidedBy: [], changeable: false };

/** The XACML files of several folders. Each folder's, and each type's within it, must permit. */
export class XacmlGate {
  #compiled: { folder: string; type: string | null; engine: Engine }[] | undefined;
  readonly isEmpty: boolean;

  constructor(private readonly layers: readonly { folder: string; xacml?: readonly XacmlFile[] }[]) {
    this.isEmpty = layers.every(({ xacml = [] }) => xacml.length === 0);
  }

  /** Compiled when first needed, since much that is asked of a policy is about its tables alone. */
  get engines(): readonly { folder: string; type: string | null; engine: Engine }[] {
    return (this.#compiled ??= this.layers.flatMap(({ folder, xacml = [] }) =>
      [...enginesOf(xacml)].map(([type, engine]) => ({ folder, type, engine })),
    ));
  }

  /** Those that must permit a request by an application of this type. */
  enginesFor(type: string): XacmlGate['engines'] {
    return this.engines.filter((one) => one.type === null || fold(one.type) === fold(type));
  }

  engineOf(folder: string, type: string | null): Engine {
    return this.engines.find((one) => one.folder === folder && one.type === type)?.engine ?? new Engine([]);
  }

  rule(question: XacmlQuestion, action: RuleAction, at: number): XacmlRuling {
    if (this.isEmpty) return UNGUARDED;
    const ruling: XacmlRuling = { ...UNGUARDED, lifetimes: [], hide: [], decidedBy: [] };
    const request = requestOf(question, action);
    for (const { folder, engine } of this.enginesFor(question.type)) {
      const decided = engine.decide(request, at);
      // The standard lets permit-unless-deny permit past a Deny that failed. At a gateway, an error denies.
      const result = (decided.decision === 'Permit' && decided.overlooked) || decided;
      const decision = plainDecision(result);
      ruling.changeable ||= engine.readsClock;
      const cite = ({ id, file, line }: Origin, says: string): unknown =>
        ruling.decidedBy.push({ folder, file, row: line, rule: id, says });
      for (const origin of result.by) cite(origin, decision);
      if (decision !== 'Permit') {
        const cause = result.error ? `. ${result.error.message.replace(/\.$/, '')}` : '';
        return {
          ...ruling,
          deniedBy: result.by[0] && ruling.decidedBy.at(-result.by.length),
          denial: `the XACML of ${folder} says ${decision} for "${action}"${result.by[0] ? `, by ${citeOrigin(result.by[0])}` : ''}${cause}`,
        };
      }
      for (const directive of result.directives) {
        if (directive.kind === 'Advice') continue;
        const fault = oblige(ruling, directive);
        cite(
          directive.origin,
          [directive.id.split(':').at(-1), ...directive.assignments.map(({ type, value }) => type.format(value))].join(
            ' ',
          ),
        );
        if (fault)
          return {
            ...ruling,
            deniedBy: ruling.decidedBy.at(-1),
            denial: `the obligation ${JSON.stringify(directive.id)} of ${citeOrigin(directive.origin)} ${fault}`,
          };
      }
    }
    return ruling;
  }
}

/** The obligations and the reasons of two rulings together. */
export function bothRulings(a: XacmlRuling, b: XacmlRuling): XacmlRuling {
  return {
    lifetimes: [...a.lifetimes, ...b.lifetimes],
    hide: [...a.hide, ...b.hide],
    privacy: a.privacy || b.privacy,
    decidedBy: [...new Map([...a.decidedBy, ...b.decidedBy].map((one) => [JSON.stringify(one), one])).values()],
    changeable: a.changeable || b.changeable,
  };
}

/** Throws the faults of a folder's files, and gives what is probably not meant. */
export function checkXacml(files: readonly XacmlFile[], pathOf = (file: string): string => file): Issue[] {
  const known = Object.values(OBLIGATIONS);
  return [...enginesOf(files, pathOf).values()].flatMap(({ obligations }) =>
    obligations
      .filter(({ id }) => !known.includes(id))
      .map(({ id, origin: { file, line } }) => ({
        file: pathOf(file),
        line,
        message: `A gateway does not know the obligation ${JSON.stringify(id)}, and denies where a Permit carries it.`,
      })),
  );
}
