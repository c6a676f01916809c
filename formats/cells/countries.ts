import { createRequire } from 'node:module';
import { quote } from '../../protocol/errors.js';
import { nearest } from '../../protocol/input/suggest.js';
import { fold } from '../../protocol/names.js';
import { CellError } from './cell-error.js';
import { withFewAccents } from './text.js';

const EU = 'AT BE BG CY CZ DE DK EE ES FI FR GR HR HU IE IT LT LU LV MT NL PL PT RO SE SI SK'.split(' ');

/** The narrower region comes first, and decides where a cell names both. */
const REGIONS = new Map([
  ['EU', new Set(EU)],
  ['EEA', new Set([...EU, 'IS', 'LI', 'NO'])],
]);

export const ANYWHERE = '*';

/** Names in everyday use that the ISO lists lack. */
const OTHER_NAMES: Record<string, string[]> = {
  GB: ['UK', 'U.K.', 'Britain', '英国', 'Großbritannien', 'Grossbritannien'],
  US: ['U.S.', 'U.S.A.', '米国', 'アメリカ', 'Vereinigte Staaten', '미합중국'],
  DE: ['BRD', 'Bundesrepublik Deutschland'],
  KR: ['韓国', 'Republik Korea', '한국', '남한', '南韩', '大韩民国'],
  CN: ['中国', '中华人民共和国', 'Volksrepublik China', 'VR China', '중화인민공화국'],
  JP: ['日本国'],
  EU: ['EU', 'European Union', '欧州連合', 'Europäische Union', '유럽연합', '유럽 연합', '欧盟', '欧洲联盟', '歐盟'],
  EEA: [
    'EEA',
    'European Economic Area',
    '欧州経済領域',
    'EWR',
    'Europäischer Wirtschaftsraum',
    '유럽경제지역',
    '유럽 경제 지역',
    '欧洲经济区',
  ],
  [ANYWHERE]: [ANYWHERE],
};

type Names = Record<string, string | string[]>;

// The package's data files alone: its entry point loads some eighty languages.
const load = createRequire(import.meta.url);
const namesIn = (language: string): Names =>
  (load(`i18n-iso-countries/langs/${language}.json`) as { countries: Names }).countries;

export const COUNTRIES: ReadonlySet<string> = new Set(Object.keys(namesIn('en')));

let codesByName: Map<string, Set<string>> | undefined;

function knownNames(): Map<string, Set<string>> {
  if (codesByName) return codesByName;
  const names = new Map<string, Set<string>>();
  const add = (code: string, name: string): unknown => names.set(fold(name), new Set(names.get(fold(name))).add(code));
  for (const language of ['en', 'ja', 'de', 'ko', 'zh']) {
    const everyday = new Intl.DisplayNames(language, { type: 'region' });
    for (const [code, official] of Object.entries(namesIn(language))) {
      for (const name of [official, everyday.of(code) ?? code].flat()) add(code, name);
    }
  }
  for (const [code, others] of Object.entries(OTHER_NAMES)) for (const name of others) add(code, name);
  for (const code of ['KP', 'KR']) add(code, 'Korea');
  for (const code of ['CG', 'CD']) for (const name of ['Kongo', '콩고', '刚果']) add(code, name);
  return (codesByName = names);
}

/** A country's code, a region's (`EU`, `EEA`) or `*`, from a code or a name in English, Japanese, German, Korean or Chinese. */
export function parseDestination(text: string): string {
  const name = fold(withFewAccents(text));
  const code = name === 'uk' ? 'GB' : name.toUpperCase();
  if (COUNTRIES.has(code) || REGIONS.has(code) || code === ANYWHERE) return code;
  const codes = [...(knownNames().get(name) ?? [])];
  if (codes.length === 1) return codes[0]!;
  if (codes.length > 1) throw new CellError(`${quote(text)} could be ${codes.join(' or ')}. Write the code.`);
  // "England" is no slip for the German "Estland".
  const alike = [...knownNames().keys()].filter((known) => known.startsWith(name.slice(0, 2)));
  const near = name.length > 2 ? nearest(name, alike) : undefined;
  const hint = near
    ? `Did you mean ${[...knownNames().get(near)!].join(' or ')} (${near})?`
    : 'Write its ISO code, such as JP.';
  throw new CellError(`${quote(text)} is not a known country. ${hint}`);
}

export function parseCountry(text: string): string {
  const code = parseDestination(text);
  if (!COUNTRIES.has(code)) throw new CellError('One country is needed here, not a region.');
  return code;
}

/** The names under which a table may speak of a country, the most specific first. */
export function destinationsOf(country: string): string[] {
  return [country, ...[...REGIONS].filter(([, members]) => members.has(country)).map(([region]) => region), ANYWHERE];
}
