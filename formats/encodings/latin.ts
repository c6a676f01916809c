/** The places of č, which several languages share. */
const CH = '_V|V_(?:$|[ktb]|n[^e]|l[ao])|V[nr]_$|C[rl]_(?:k|[mn][^e])|^_[tl]';

/**
 * The letters beyond ASCII of each language in Latin script. A byte that is a vowel in one encoding is often a consonant in
 * another (è and č, ø and ř, æ and ć), so a letter's neighbours tell much. Where a letter has a pattern, that gives its usual
 * places: `_` is the letter, `V` a vowel and `C` a consonant. Any other letter is usual anywhere.
 */
const LANGUAGES: Record<string, Record<string, string>> = {
  german: { äöü: '', ß: 'V_' },
  french: {
    é: '',
    è: '(?:C|[iuyo]|^)_(?:s$|CC?[er]|[gq]u)|[mprz]_ze',
    ê: '(?:C|u|^)_(?:t|m[ei]|ch|[lnv]e|p[ehr])',
    à: '^_$|[lj]_$',
    â: '(?:C|é|^)_C',
    ç: '_[aou]',
    ë: '[aeiou]_',
    î: '(?:C|[ao]|^)_[tnlcm]',
    ï: '[aou]_(?:C|e$|a$)',
    ô: '(?:C|[ai]|^)_C',
    ù: '^o_$',
    û: '(?:o|[bdfmrs])_(?:t|l[eéuao]|re?$|ret|$)',
    œ: '_[udis]',
  },
  italian: { à: 'C_$', è: '^_$|(?:C|[ou])_$', é: '_$', ì: '[cdlmnrs]_$', ò: '(?:C|[iu])_$', ù: '(?:C|[ia])_$' },
  spanish: { áéíóú: '', ü: 'g_', ñ: 'V_[aeouáéóú]|V_[ií](?:[^aeou]|$)' },
  catalan: { éíóúü: '', àèò: '(?:C|[iu]|^)_C+[aeiou]', ç: '_[aou]|_$', ï: '[aeou]_' },
  portuguese: {
    áéíóú: '',
    ã: '_[oe]|[mnhçvutdr]_s?$',
    õ: '_e',
    ç: '_[aouãõ]',
    â: '_[mn]',
    ê: '_(?:[mn][^k]|s?$)',
    ô: '',
    à: '^_s?$',
  },
  danish: { é: '', æ: '(?:C|^)_C', ø: '(?:C|^)_(?:C|[yi]|e[nr]?$|$)', å: '(?:C|^)_(?:C|e|$)' },
  swedish: { äöé: '', å: '(?:C|^)_|e_$' },
  dutch: { é: '', ë: 'V_', ï: '[aeou]_', âû: '(?:[fhlswd]|^)_[lns]' },
  icelandic: { áéíóúö: '', ý: 'C_(?:C|$)', æ: '(?:C|^)_C', ð: '(?:V|[rgf])_(?:[uirsbfmvng]|a[rl]|$)', þ: '^_|C_[óö]' },
  estonian: { äöüšž: '', õ: '^[hjklmnprstv]?_(?:[hjklmnprstv]|[aeiuõ])' },
  polish: {
    ó: '',
    ą: '(?:C|i)_(?:[bcćdgkpstzżźśł]|$)',
    ę: '(?:C|i)_(?:[bćdgkpzżźśł]|c(?!he)|s.|t[^e]|$)|i_t',
    ć: '(?:V|[śźr])_(?:$|[mwk])|^_[mw]',
    ł: 'V_|_V',
    ń: 'V_(?:[cskbtz]|$)',
    ś: '_(?:[cćlmnprw]|$)|V_',
    ź: '_[dćnrlmw]|(?:d|V)_',
    ż: 'V_|_V',
  },
  czech: {
    áéíóúýšž: '',
    č: CH,
    ď: 'V_(?:$|[aáoukm])|^_[aáou]',
    ě: '[bdfmnptv]_',
    ň: 'V_(?:$|[aáoukts])|_[aáou]',
    ř: '(?:^|[bdhkmptvz])_[aeiouáéí]|V_',
    ť: 'V_|_V|s_',
    ů: 'C_(?:[a-zčřšž]|$)',
  },
  slovak: {
    áéíóúýôäšž: '',
    č: CH,
    ď: 'V_(?:$|[kmt])|_[aáou]',
    ľ: 'V_|_V',
    ň: 'V_(?:$|[kts])|_[aáou]',
    ť: 'V_|_V|s_',
    ĺ: '[dhst]_[žpbz]',
  },
  hungarian: { áéíóúöü: '', ő: '(?:C|[yi]|^)_', ű: '(?:C|y|^)_' },
  croatian: { šž: '', č: CH, ć: 'V_|_V', đ: '_[aeiou]|V_$' },
  romanian: { â: 'C_C', î: '^_|e_', ă: '(?:C|[iu])_(?:C|[iu]|$)', şș: 'V_|_V|_[tc]', ţț: 'V_|_V' },
  turkish: { çöüâ: '', ğ: 'V_', ı: '(?:C|y|^)_(?:C|y|$)', ş: 'V_|_V', İ: '' },
  lithuanian: { šž: '', ė: 'C_', č: CH, ąęų: '(?:C|i)_$', į: '^_|C_$', ū: '(?:C|i)_C' },
  latvian: { šž: '', āēīū: '(?:C|^)_(?:C|$)', čģķļņ: 'V_|_V' },
};

const VOWELS = 'aeiouyàáâãäåæèéêëìíîïòóôõöøùúûüýāăąēėęěīįıőœūůűų';

const SMALL_LANGUAGES = ['catalan', 'icelandic', 'estonian'];

/** Each letter's pattern tells whether it is usual at the place in a word that `lastIndex` names. */
export const ALPHABETS = Object.entries(LANGUAGES).map(([name, language]) => ({
  small: SMALL_LANGUAGES.includes(name),
  letters: new Map(
    Object.entries(language).flatMap(([letters, places]) => {
      const usual = toPattern(places || '_');
      return [...letters].map((letter) => [letter, usual] as const);
    }),
  ),
}));

function toPattern(places: string): RegExp {
  // Only the bars outside brackets stand between places.
  const source = places
    .split(/\|(?![^(]*\))/)
    .map((place) => place.replace(/^(.*)_(.*)$/, '(?<=$1).(?=$2)'))
    .join('|');
  return new RegExp(source.replaceAll('V', `[${VOWELS}]`).replaceAll('C', `[^${VOWELS}]`), 'y');
}
