import { destinationsOf } from '../../formats/cells/countries.js';
import type { WrittenRule } from '../../protocol/messages/rules.js';
import { fold, lookUp } from '../../protocol/names.js';
import type { Context, Question } from '../decision.js';

/** `anyMember` stands for any member of a group, whatever its name and roles. */
export type Asked = Question & Context & { anyMember?: boolean };

const TRAITS = ['application', 'type', 'country', 'role'] as const;

/** What a rule's `for` looks at, with names folded. A trait that is left out meets any name. */
export type Traits = Partial<Record<(typeof TRAITS)[number], readonly string[]>> & Pick<Context, 'credential'>;
export type CallerTest = (caller: Traits) => boolean;

export function traitsOf({ application, type, country, roles = [], anyMember, credential = {} }: Asked): Traits {
  return {
    type: [fold(type)],
    country: destinationsOf(country).map(fold),
    credential,
    ...(!anyMember && { application: application === undefined ? [] : [fold(application)], role: roles.map(fold) }),
  };
}

/** Whether a rule is for a caller. */
export function compileFor({ for: whom = {} }: WrittenRule): CallerTest {
  const named = TRAITS.flatMap((trait) => (whom[trait] ? { trait, names: new Set(whom[trait].map(fold)) } : []));
  const proved = Object.entries(attributesNamed(whom.credential));
  return (caller) =>
    named.every(({ trait, names }) => caller[trait]?.some((name) => names.has(name)) ?? true) &&
    proved.every(([name, value]) => !caller.credential || lookUp(caller.credential, name) === value);
}

/** `resident=Tokyo`; a bare `over18` is `over18=true`. */
export function attributesNamed(written: readonly string[] = []): Record<string, string> {
  return Object.fromEntries(
    written
      .map((text) => text.split(/=(.*)/s).map((part) => part.trim()))
      .map(([name = '', value = 'true']) => [name, value]),
  );
}
