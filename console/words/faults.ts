import { language, type Language, t } from './language.js';

/** The servers write in English. These are their messages about cells, which an admin must understand to mend one. */
const IN_JAPANESE: [RegExp, string][] = [
  [
    /^"m" could be minutes or months\. Write (\w+) or (\w+)\.$/,
    '「m」は分とも月とも読めます。$1 または $2 と書いてください。',
  ],
  [/^The period has no unit\..*/, '期間に単位がありません。2時間、5日、2ヶ月のように書いてください。'],
  [/^The unit is unknown\..*/, '単位を読み取れません。秒、分、時間、日、週、ヶ月、年のいずれかを使ってください。'],
  [/^A period is 0, or a whole number.*/, '期間は 0、または整数と単位で書いてください（例: 15分、2時間、5日）。'],
  [/^The longest period is 100y\.$/, '期間は最長 100 年です。'],
  [/^(".*") is not a known country\. Did you mean (.*) \(.*/, '$1 という国は見つかりません。$2 のことですか。'],
  [/^(".*") is not a known country\..*/, '$1 という国は見つかりません。JP のような国コードで書いてください。'],
  [/^(".*") could be (\w+) or (\w+)\. Write the code\.$/, '$1 は $2 とも $3 とも読めます。国コードで書いてください。'],
  [/^(".*") has no period\..*/, '$1 に期間がありません。国ごとに書いてください（例: 英国 1時間/日本 2時間）。'],
  [/^(".*") names no country\..*/, '$1 に国がありません。その他の国には * を付け、期間は整数で書いてください。'],
  [/^Put \/ or ; between countries.*/, '国と国の間は / か ; で区切り、期間は国ごとに一つにしてください。'],
  [/^(\S+) is given two periods\..*/, '$1 に期間が二つあります。一つにしてください。'],
  [/^Write Privacy or Non-privacy.*/, '「プライバシー」か「非プライバシー」と書くか、空欄にしてください。'],
  [/^Write Yes or No.*/, '「はい」か「いいえ」と書くか、空欄にしてください。'],
  [/^This is no data ID of the model\. Did you mean (".*")\?$/, 'モデルにないデータ ID です。$1 のことですか。'],
  [/^This is no data ID of the model\. Choose from: (.*)/, 'モデルにないデータ ID です。使えるのは次のとおりです: $1'],
  [/^This column repeats column (\d+)\..*/, '$1 列目と重複しています。一つにしてください。'],
  [/^This column has no header\..*/, 'この列には見出しがありません。データ ID を書いてください。'],
  [/^The row has too many cells\..*/, '見出しのない列に値があります。見出しを付けるか、空欄にしてください。'],
  [/^The row has one cell only\..*/, '名前と値が一つのセルに入っています。セルを分けてください。'],
  [/^The cell is blank, and every row needs it\.$/, 'このセルは必須です。'],
  [/^This is a (?:value|data ID)\. The first column.*/, '最初の列には、規則の名前か本人の ID を書いてください。'],
  [
    /^This is a value, where a data ID should be\..*/,
    'データ ID があるべき位置に値があります。見出しの行を確かめてください。',
  ],
  [/^The header names no data ID\..*/, '見出しにデータ ID がありません。'],
  [/^all rows$/, 'すべての行'],
  [/^no rows$/, '該当する行なし'],
  [/^The rule does nothing\..*/, 'この規則には効果がありません。許可か制限を指定してください。'],
  [/^There is no field (".*?") in (.*?)\. .*/, '$2 に項目 $1 はありません。'],
  [/^An earlier rule has this name\..*/, '同じ名前の規則があります。別の名前にしてください。'],
  [
    /^A No matches no known owner, under (?:the id|[\d,]+ ids:) (.*)\. If that is.*/,
    '次の ID の「いいえ」は、既知の本人の誰にも一致しません: $1。同意の撤回であれば何も止まっていないため、ID を確かめてください。',
  ],
  [
    /^A No is for the type (".*?"), to which nobody.*/,
    '種別 $1 には「はい」と答えた本人がいないため、この「いいえ」は何も止めません。種別を確かめてください。',
  ],
  [/^The table is empty\.$/, '表が空です。'],
  [/^This owner has \w+ in row (\d+).*/, '同じ ID の回答が $1 行目と食い違っています。一つにしてください。'],
  [
    /^A spreadsheet seems to have turned this id.*/,
    'ID が数値に変換されたようです。列の書式を文字列にして入力し直してください。',
  ],
  [
    /^This can never win for (".*?"): the national rule (".*") \(.*/,
    '$1 については、国の規則 $2 が同等以上に厳しいため、この値が使われることはありません。',
  ],
  [/^allowed$/, '許可'],
  [/^depends on the request$/, 'リクエストによる'],
  [/^too many cases to compare$/, '条件が多すぎて比較できません'],
  [/^no rule in national allows it to read$/, '読み取りを許可する国の規則がありません'],
  [/^no rule in local allows it to read$/, '読み取りを許可するローカルの規則がありません'],
  [
    /^A filter is for the rows of all owners\..*/,
    'フィルターはすべての本人の行に適用されます。別の規則にしてください。',
  ],
  [
    /^Rule (".*") shuts out (.*) from (.*?)\. Once a rule allows reading.*/,
    '規則 $1 により、$2 は $3 を利用できなくなります。読み取りを許可する規則が一つでもあると、そうした規則で指定された相手だけが読み取れます。他の国はそのままに一つの国の行だけを制限するには、「許可」ではなく「フィルター」を使ってください。締め出す意図であれば、アクセスの表にもそう書いてください。',
  ],
  [
    /^No application of this name is known, so rule (".*?") may restrict nobody\.(.*)/,
    'この名前のアプリケーションは知られていないため、規則 $1 は誰も制限しない可能性があります。$2',
  ],
  [
    /^This application is known only in (.*?), so rule (".*?") may restrict nobody\.(.*)/,
    'このアプリケーションは $1 でしか知られていないため、規則 $2 は誰も制限しない可能性があります。$3',
  ],
  [
    /^No application of this name is known, and XACML matches names exactly\.(.*)/,
    'この名前のアプリケーションは知られていません。XACML は名前を完全一致で照合します。$1',
  ],
  [
    /^Rule (".*?") cannot be applied at (.*?), so every caller that it is for is refused there\. (.*)/,
    '規則 $1 は $2 で適用できないため、対象となる相手はすべて拒否されます。$3',
  ],
  [
    /^This is no field at (.*?), so every caller from whom XACML hides it is refused there\.(.*)/,
    '$1 にこの項目はないため、XACML がこれを隠す相手はすべて拒否されます。$2',
  ],
  [
    /^Rule (".*?") names a field that no gateway has reported\. (.*)/,
    '規則 $1 の項目は、どのゲートウェイにもありません。$2',
  ],
  [
    /^The fields at (.*) are not known, so the rules were not checked.*/,
    '$1 の項目が分からないため、規則と照合していません。ゲートウェイは起動時に項目を通知します（リリース 1 を除く）。',
  ],
  [
    /^A gateway of release 1 does not know "filter".* Check the release of (.*) first\.$/,
    'リリース 1 のゲートウェイは「フィルター」に対応しておらず、この版全体を拒否して前の版を使い続けます。先に $1 のリリースを確かめてください。',
  ],
  [
    /^Rule (".*?") \w+ (".*?") in (.*), but the same callers get it unchanged in (.*)\. If that.*/,
    '規則 $1 は $3 の項目 $2 を保護していますが、同じ相手が $4 ではそのまま受け取ります。意図したものでなければ、規則のデータ ID に追加してください。',
  ],
  [
    /^Rule (".*?") \w+ (".*?") in (.*), but the same callers get (.*) there unchanged\..*/,
    '規則 $1 は $3 の項目 $2 を保護していますが、同じ相手が $4 をそのまま受け取ります。同じことが分かる項目であれば、規則に追加してください。',
  ],
  [/^This (?:type|data ID) is nearly (".*")\..*/, '$1 とよく似ています。綴りを確かめてください。'],
];

/** Phrases that stand within several of those messages. */
const PHRASES_IN_JAPANESE: [RegExp, string][] = [
  [/There is no field (".*?") in (.*?)\. /, '$2 に項目 $1 はありません。'],
  [/ ?Did you mean (".*?")\?/, '$1 のことですか。'],
  [/ ?Choose from: /, '使える名前: '],
  [/ ?Known applications: (.*?)\.(?= Other countries|$)/, '既知のアプリケーション: $1。'],
  [/ ?No application is known yet\./, '既知のアプリケーションはまだありません。'],
  [
    / ?Other countries' applications are not known to this CA\./,
    '他国のアプリケーションは、この認証局では分かりません。',
  ],
  [/every other country/, 'その他すべての国'],
  [/all other data/, 'その他すべてのデータ'],
  [/this gateway/, 'このゲートウェイ'],
];

/** The parts of what a preview says that a caller gets, such as "rows with building=A; time hidden". */
const TERMS_IN_JAPANESE: [RegExp, string][] = [
  [/^(?:and )?rows with (.*)$/s, '$1 の行'],
  [/^all rows of one owner for (\S+)$/, '本人 1 人のすべての行（$1）'],
  [/^for members with (.*)$/s, '$1 を持つメンバー向け'],
  [/^(\S+) hidden$/, '$1 は非表示'],
  [/^(\S+) under a pseudonym$/, '$1 は仮名'],
  [/^(\S+) to (\S+)$/, '$1 は $2 単位'],
  [/^at most (\d+) rows in (.*)$/, '$2 あたり $1 行まで'],
  [/^at most (\d+) requests in (.*)$/, '$2 あたり $1 回まで'],
];

/** As `serverText`, for the terms in a preview. */
export function termsText(terms: string): string {
  if (language() !== 'ja') return terms;
  const translate = (part: string): string => {
    const known = TERMS_IN_JAPANESE.find(([pattern]) => pattern.test(part));
    return known ? part.replace(...known).replaceAll(', or rows with ', ' または ') : serverText(part).text;
  };
  return terms
    .split('; ')
    .map((part) => {
      const [, ofCoarse] = /^(.*) for coarse consent$/.exec(part) ?? [];
      return ofCoarse === undefined ? translate(part) : `${translate(ofCoarse)}（${t('Only coarsely')}）`;
    })
    .join('、');
}

/** A server's message in the reader's language where that is known, and the language that it is in. */
export function serverText(message: string): { text: string; lang: Language } {
  const known = language() === 'ja' ? IN_JAPANESE.find(([pattern]) => pattern.test(message)) : undefined;
  if (!known) return { text: message, lang: 'en' };
  const text = PHRASES_IN_JAPANESE.reduce((whole, phrase) => whole.replace(...phrase), message.replace(...known));
  return { text, lang: 'ja' };
}

/** What an error code means, in a few words. */
export function meaningOf(code: string): string {
  const meanings: Record<string, string> = {
    offline: t('The server did not answer. Try again.'),
    'not-signed-in': t('You are signed out.'),
    'not-permitted': t('Your role does not allow this.'),
    'version-conflict': t('Someone else has changed the policy meanwhile.'),
    'message-too-large': t('That is too large. A file may have up to 8 MiB.'),
    'input-invalid': t('That could not be used.'),
    'peer-unreachable': t('A gateway did not answer.'),
    'policy-denied': t('The tables or rules forbid it.'),
    'field-hidden': t('A rule hides that field.'),
    'owner-attribute-not-listed': t('The gateway does not list that owner attribute.'),
    'quota-exceeded': t('The quota was used up.'),
    'emergency-refused': t('Emergency access was refused.'),
    'source-unavailable': t('The source did not answer.'),
    'policy-unavailable': t('There is no basic policy yet.'),
    'token-expired': t('The token had ended.'),
    'token-revoked': t('The token was revoked.'),
    'certificate-revoked': t('The certificate was revoked.'),
    'certificate-untrusted': t('The certificate is not trusted.'),
    'certification-refused': t('That cannot be certified.'),
    'query-invalid': t('The query was wrong.'),
  };
  return Object.hasOwn(meanings, code) ? meanings[code]! : t('It did not succeed ({0}).', code);
}
