import type { Grid } from '../../protocol/console/policy-routes.js';
import type { WrittenRule } from '../../protocol/messages/rules.js';
import { language, t } from './language.js';

const UNITS: Record<string, string> = {
  s: 'second',
  min: 'minute',
  h: 'hour',
  day: 'day',
  days: 'day',
  wk: 'week',
  mo: 'month',
  y: 'year',
};

const locale = (): string => (language() === 'ja' ? 'ja' : 'en-GB');

export function amount(number: number): string {
  return number.toLocaleString(locale());
}

/** In the reader's own zone, which is named. */
export function moment(time: string): string {
  const style = {
    year: 'numeric',
    month: 'short',
    day: 'numeric',
    hour: '2-digit',
    minute: '2-digit',
    timeZoneName: 'short',
  } as const;
  return new Date(time).toLocaleString(locale(), style);
}

export function periodStart(time: string, hourly: boolean): string {
  return new Date(time).toLocaleString(
    locale(),
    hourly ? { hour: '2-digit', minute: '2-digit' } : { month: 'short', day: 'numeric', timeZone: 'UTC' },
  );
}

/** "2h" as "2 hours". Any other text is left as it is. */
export function period(text: string): string {
  const [, count, unit = ''] = /^(\d+)([a-z]+)$/.exec(text) ?? [];
  return Object.hasOwn(UNITS, unit)
    ? Number(count).toLocaleString(locale(), { style: 'unit', unit: UNITS[unit], unitDisplay: 'long' })
    : text;
}

/** A country's name, or a group's. */
export function place(label: string): string {
  const groups: Record<string, string> = {
    EU: t('European Union'),
    EEA: t('European Economic Area'),
    'other EU': t('Rest of the EU'),
    'other EEA': t('Rest of the EEA'),
    elsewhere: t('All other countries'),
    anywhere: t('Any country'),
    '*': t('Any country'),
  };
  if (Object.hasOwn(groups, label)) return groups[label]!;
  if (label.startsWith('data in ')) return t('Data in: {0}', place(label.slice('data in '.length)));
  return /^[A-Z]{2}$/.test(label) ? (new Intl.DisplayNames(locale(), { type: 'region' }).of(label) ?? label) : label;
}

export function listed(items: string[]): string {
  return new Intl.ListFormat(locale()).format(items);
}

export function typeName(type: string, besideOthers = true): string {
  return type !== '*' ? type : besideOthers ? t('Other types') : t('All types');
}

export function dataName(dataId: string): string {
  return dataId === '*' ? t('Other data') : dataId;
}

export function tableName(name: Grid['name']): string {
  return { expiry: t('Access'), privacy: t('Privacy'), cache: t('Cache'), certify: t('Certification') }[name];
}

/** What a table's cell or a change says, such as "JP 2h", "denied" or "Non-privacy". */
export function saying(text: string): string {
  const words: Record<string, string> = {
    '0': t('Not allowed'),
    denied: t('Not allowed'),
    none: t('Not allowed'),
    never: t('No caching'),
    privacy: t('Needs consent'),
    'non-privacy': t('No consent needed'),
    'left to other folders': t('Left to each gateway'),
  };
  const last = text.replace(/^[A-Z]{2} /, '').toLowerCase();
  return Object.hasOwn(words, last) ? words[last]! : period(last);
}

/** The start of a day that was picked, in the reader's zone; with `later`, of a day after it. */
export function startOfDay(day: string, later = 0): string | undefined {
  const start = new Date(`${day}T00:00`);
  start.setDate(start.getDate() + later);
  return Number.isNaN(start.getTime()) ? undefined : start.toISOString();
}

export function roleName(role: string): string {
  const names = new Map([
    ['admin', t('Administrator')],
    ['regulator', t('Regulator')],
    ['owner', t('Data owner')],
    ['application', t('Application')],
    ['gateway', t('Gateway')],
    ['platform', t('Platform')],
    ['device', t('Device')],
  ]);
  return names.get(role) ?? role;
}

export function stateName(state: string): string {
  const names = new Map([
    ['given', t('Agreed')],
    ['refused', t('Declined')],
    ['withdrawn', t('Withdrawn')],
    ['revoked', t('Ended by the organisation')],
    ['expired', t('Ended on its date')],
  ]);
  return names.get(state) ?? state;
}

export function actionName(action: string): string {
  const names = new Map([
    ['start', t('The gateway started')],
    ['trust', t('Trusted CAs changed')],
    ['revoke-grant', t('A grant was revoked')],
    ['issue-link', t('A sign-in link was made')],
    ['end-sessions', t('Sessions were ended')],
    ['create-api-token', t('An API token was made')],
    ['revoke-api-token', t('An API token was revoked')],
    ['create-api-key', t('An API key was made')],
    ['revoke-api-key', t('API keys were revoked')],
    ['add-device', t('A device was added')],
    ['enrol-device', t('A device enrolled')],
    ['revoke-device', t('A device was revoked')],
    ['encrypt-file', t('A file was encrypted for a group')],
    ['subscribe', t('A subscription was made')],
    ['unsubscribe', t('A subscription was ended')],
    ['add-owner-key', t('A card or a passkey was added')],
    ['remove-owner-key', t('A card or a passkey was removed')],
    ['propose-attribute', t('A vendor proposed an attribute')],
    ['export-consent', t('Consent was exported')],
    ['list-owners', t('Owners and their decisions were listed')],
    ['read-consent', t('An owner’s decisions were read')],
    ['read-receipts', t('An owner’s receipts were read')],
    ['read-recipients', t('An owner’s recipients were read')],
    ['read-devices', t('An owner’s devices were read')],
    ['export-owner', t("An owner's data was exported")],
    ['erase-owner', t('An owner was erased')],
    ['renew-certificate', t('The certificate was renewed')],
    ['rotate-storage-key', t('The storage key was changed')],
    ['archive', t('Entries were archived')],
    ['log-altered', t('The log was found altered')],
    ['backup', t('A backup was made')],
    ['restore', t('Restored from a backup')],
    ['hold', t('On hold after a restore')],
    ['resume', t('Asked to go on after a restore')],
  ]);
  return names.get(action) ?? action;
}

export function deedNames(): Record<
  'read' | 'aggregate' | 'write' | 'delete' | 'delegate' | 'emergency' | 'share',
  string
> {
  return {
    read: t('Read'),
    aggregate: t('Statistics'),
    write: t('Write'),
    delete: t('Delete'),
    delegate: t('Delegate'),
    emergency: t('Emergency access'),
    share: t('Group sharing'),
  };
}

export function restrictionWords({
  hide = [],
  coarsen = {},
  pseudonymise = [],
}: Pick<WrittenRule, 'hide' | 'coarsen' | 'pseudonymise'>): string[] {
  const steps = Object.entries(coarsen).map(([field, step]) => `${field} (${step})`);
  return [
    hide.length > 0 ? t('Hidden: {0}', hide.join(', ')) : [],
    steps.length > 0 ? t('Coarsened: {0}', steps.join(', ')) : [],
    pseudonymise.length > 0 ? t('Under a pseudonym: {0}', pseudonymise.join(', ')) : [],
  ].flat();
}
