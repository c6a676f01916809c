import type { VNode } from 'preact';
import type { Output } from '../api.js';
import { ServerText } from '../parts/feedback.js';
import { meaningOf } from '../words/faults.js';
import { actionName, moment, stateName } from '../words/formats.js';
import { t } from '../words/language.js';

// Who acted in an entry of a gateway's log, and what they did.

type Entry = Output<'GET /api/log'>['items'][number]['entry'];

/** A CA's console shows entries that a gateway wrote, so no member is taken to have its type. */
const textOf = (value: unknown): string =>
  typeof value === 'string' || typeof value === 'number' ? String(value) : '';
const memberOf = (value: unknown, name: string): unknown => (value as Record<string, unknown> | null)?.[name];
const joined = (...parts: (string | false)[]): string => parts.filter(Boolean).join(' · ');

function applicationIn({ application, country }: Entry): string {
  return application ? `${textOf(application)} (${textOf(country)})` : '';
}

/** Where an entry has `by`, its application is only the one that it is about. */
export function whoOf(entry: Entry): string {
  const { by, claimed, scope } = entry;
  if (by) return textOf(by);
  if (entry.kind === 'policy' && scope === 'national') return t('The CA');
  return applicationIn(entry) || (claimed ? t('Someone claiming to be {0}', textOf(claimed)) : '');
}

export function Details({ entry }: { entry: Entry }): VNode {
  const text = (name: string): string => textOf(entry[name]);
  const number = (name: string): number => Number(entry[name]);
  const ownerCount = memberOf(entry['owners'], 'count');
  const owners = typeof ownerCount === 'number' && ownerCount > 0 && t('Owners: {0}', ownerCount);
  switch (entry.kind) {
    case 'refusal':
      return (
        <>
          {joined(text('dataId'), meaningOf(text('code')))}
          <small>
            <ServerText message={text('reason')} />
          </small>
        </>
      );
    case 'emergency':
      return (
        <>
          {joined(text('dataId'), text('rule'), t('until {0}', moment(text('until'))))}
          <small>{t('The reason given: {0}', text('reason'))}</small>
        </>
      );
    case 'disclosure':
      return (
        <>
          {joined(
            text('dataId'),
            contentsOf(entry),
            entry['counted'] !== undefined && t('Rows counted: {0}', number('counted')),
            owners,
            ...Object.entries(entry['revealed'] ?? {}).map((pair) => pair.join('=')),
          )}
          {entry['viewedAs'] !== undefined && <small>{t('A sample of what {0} would get', text('viewedAs'))}</small>}
        </>
      );
    case 'cache':
      return (
        <>
          {joined(`${text('dataId')} → ${applicationIn(entry)}`, t('Rows: {0}', number('rows')), owners)}
          <small>
            {t(
              'The platform says that it served the page of entry #{0} from its cache. Times: {1}, the last on {2}',
              text('page'),
              number('hits'),
              moment(text('servedAt')),
            )}
          </small>
        </>
      );
    case 'delegation': {
      const receiver = `${textOf(memberOf(entry['to'], 'name'))} (${textOf(memberOf(entry['to'], 'country'))})`;
      return (
        <>
          {joined(
            `${text('dataId')} → ${receiver}`,
            text('action') === 'delegate' ? t('until {0}', moment(text('until'))) : t('Ended'),
          )}
          {entry['by'] !== undefined && <small>{t('Held by {0}', applicationIn(entry))}</small>}
        </>
      );
    }
    case 'admin':
      return (
        <>
          {actionName(text('action'))}
          {entry['application'] !== undefined && <small>{t('Held by {0}', applicationIn(entry))}</small>}
        </>
      );
    case 'write':
      return <>{joined(text('dataId'), text('action') === 'delete' ? t('Delete') : t('Write'))}</>;
    case 'token':
      return <>{Object.keys(entry['data'] ?? {}).join(', ')}</>;
    case 'consent':
      return <>{joined(text('type'), text('dataId'), stateName(text('state')))}</>;
    case 'consent-list':
      return <>{t('{0} decisions', number('decisions'))}</>;
    case 'policy':
      return <>{t(entry['scope'] === 'local' ? 'Local version {0}' : 'Basic policy version {0}', text('version'))}</>;
  }
}

function contentsOf({ aggregate, door, rows }: Entry): string {
  if (!aggregate) return t(door === 'cache-fill' ? 'Rows placed in the cache: {0}' : 'Rows: {0}', Number(rows));
  const behind = memberOf(aggregate, 'rows');
  return typeof behind === 'number' ? t('Statistics over {0} rows', behind) : t('Statistics');
}
