import type { Dependency, Note } from '../../protocol/console/summary.js';
import { listed } from './formats.js';
import { t } from './language.js';

export function noteName(note: Note): string {
  return {
    'some-applications': t('Some applications'),
    'figures-only': t('Figures only'),
    'figures-for-some': t('Figures only, for some'),
    'some-rows-or-fields': t('Some rows or fields'),
    'consent-for-some': t('Consent needed, for some'),
    quota: t('Within a quota'),
    emergency: t('Without consent in an emergency'),
    delegation: t('By delegation'),
    group: t('To a group'),
    proof: t('With a proof'),
  }[note];
}

/** "Depends on the time and the address". */
export function dependence(dependsOn: readonly Dependency[]): string {
  const names: Record<Dependency, string> = {
    time: t('the time'),
    address: t('the address'),
    location: t('the location'),
    authentication: t('the authentication'),
    trust: t('the trust level'),
    call: t('the NGSIv2 call'),
    certificate: t('the certificate'),
    name: t('a name that XACML matches'),
    source: t("the gateway's source"),
    size: t('more cases than were tried'),
    'unknown-rules': t('rules that the gateway has not told'),
  };
  return t('Depends on {0}', listed(dependsOn.map((name) => names[name])));
}

/** Conditions on rows: each list has alternatives, each of which has conditions. Empty where every row passes. */
export function rowWords(lists: string[][][]): string {
  if (lists.some(({ length }) => length === 0)) return t('No rows');
  return lists
    .filter((some) => some.every(({ length }) => length > 0))
    .map((some) => some.map((all) => all.join(' & ')).join(' | '))
    .join('; ');
}
