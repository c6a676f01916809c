import type { GatewayTables } from './schema.js';

export type Answer = Omit<GatewayTables['consent'], 'owner' | 'type' | 'data_id'>;

/** The hardest for a list to change comes first. */
const ORIGINS = ['owner', 'import', 'folder'] as const;

/** One answer from those given under several spellings of an id: any No, or else a Yes within all of their limits. */
export function mergeAnswers(answers: Answer[]): { answer: Answer; overrulesLatest: boolean } {
  const countries = answers
    .flatMap((one) => (one.countries === null ? [] : [one.countries.split(' ')]))
    .reduce<string[] | null>((common, named) => common?.filter((code) => named.includes(code)) ?? named, null);
  const noes = answers.filter(({ decision }) => decision === 0);
  const deciding = noes.length > 0 ? noes : answers;
  const isNowhere = countries?.length === 0;
  const origin = isNowhere ? 'owner' : ORIGINS.find((name) => deciding.some((one) => one.origin === name))!;
  // An owner's own No has no limits. With an end date it would be a Yes that has ended, which an emergency may pass over.
  const isOwnNo = isNowhere || (origin === 'owner' && noes.some((no) => no.origin !== 'owner' || no.until === null));
  const answer: Answer = {
    decision: Number(noes.length === 0 && !isNowhere),
    origin,
    listed: least(answers.map(({ listed }) => listed)),
    decided_at: Math.max(...answers.map(({ decided_at }) => decided_at)),
    countries: isOwnNo ? null : (countries?.join(' ') ?? null),
    until: isOwnNo ? null : least(answers.map(({ until }) => until)),
    coarse: !isOwnNo && answers.some(({ coarse }) => coarse === 1) ? 1 : null,
  };
  const effectOf = ({ decision, countries, until, coarse }: Answer): string =>
    decision === 0 ? 'no' : JSON.stringify([countries, until, coarse]);
  return {
    answer,
    overrulesLatest: answers.some((one) => one.decided_at === answer.decided_at && effectOf(one) !== effectOf(answer)),
  };
}

function least(values: (number | null)[]): number | null {
  const given = values.filter((value) => value !== null);
  return given.length === 0 ? null : Math.min(...given);
}
