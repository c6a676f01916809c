// The words in which a matrix cell, a preview and an owner's page sum up many requests.

/**
 * `allowed`: every application reads rows at every request. `denied`: nobody gets anything, by any way.
 * `limited`: neither, but each caller's answer is fixed. `depends`: one caller's requests may be answered differently.
 */
export const VERDICTS = ['allowed', 'limited', 'depends', 'denied'] as const;
export type Verdict = (typeof VERDICTS)[number];

/** What holds for at least one caller. */
export const NOTES = [
  'some-applications',
  'figures-only',
  'figures-for-some',
  'some-rows-or-fields',
  'consent-for-some',
  'quota',
  'emergency',
  'delegation',
  'group',
  'proof',
] as const;
export type Note = (typeof NOTES)[number];

/**
 * What an answer turns on. `name` is a caller's or a data ID's name that XACML matches by a pattern, and `source` is where a
 * gateway keeps the data. `size`: there were too many cases to try. `unknown-rules`: a gateway has told only its tables.
 */
export const DEPENDENCIES = [
  'time',
  'address',
  'location',
  'authentication',
  'trust',
  'call',
  'certificate',
  'name',
  'source',
  'size',
  'unknown-rules',
] as const;
export type Dependency = (typeof DEPENDENCIES)[number];

/** How data reaches a caller: by its own right, from a holder, as a member of a group, or with a proof. */
export const WAYS = ['direct', 'delegation', 'group', 'proof'] as const;
export type Way = (typeof WAYS)[number];
