import type { VNode } from 'preact';
import type { Preview } from '../../protocol/console/policy-routes.js';
import { Badge, Banner, ServerText } from '../parts/feedback.js';
import { Listing } from '../parts/layout.js';
import { termsText } from '../words/faults.js';
import { dataName, deedNames, place, saying, tableName, typeName } from '../words/formats.js';
import { t } from '../words/language.js';
import { dependence } from '../words/summary.js';

const SHOWN = 20;

/** Who would gain or lose what. */
export function ChangesView({ preview: { changes, changeCount, warnings } }: { preview: Preview }): VNode {
  const effects = {
    gains: <Badge tone="warn">{t('Gains')}</Badge>,
    'may gain': <Badge tone="warn">{t('May gain')}</Badge>,
    loses: <Badge tone="plain">{t('Loses')}</Badge>,
    'may lose': <Badge tone="plain">{t('May lose')}</Badge>,
  };
  const aspects = {
    access: tableName('expiry'),
    class: tableName('privacy'),
    cache: tableName('cache'),
    certificate: tableName('certify'),
    xacml: 'XACML',
    ...deedNames(),
  };
  const wording = (what: string, text: string): string =>
    (what === 'xacml' || what in deedNames()) && !['denied', 'left to other folders'].includes(text)
      ? termsText(text)
      : saying(text);
  const hasTypes = changes.some(({ type }) => type !== '*');
  return (
    <div class="stack">
      <Warnings warnings={warnings} />
      <Listing
        label={t('Effect of this change')}
        items={changes}
        empty={t('Nobody gains or loses anything.')}
        columns={[
          [t('Effect'), ({ effect }) => effects[effect]],
          [
            t('Who'),
            ({ type, who, except, destination }) => (
              <>
                {[who && whoWords(who), place(destination.label)].filter(Boolean).join(' · ')}
                <small>{typeName(type, hasTypes)}</small>
                {except && (
                  <small>
                    {t('Except: {0}', except.slice(0, 10).map(whoWords).join('; ') + (except.length > 10 ? '; …' : ''))}
                  </small>
                )}
              </>
            ),
          ],
          [
            t('Data'),
            ({ dataId, what, dependsOn }) => (
              <>
                {dataName(dataId)}
                <small>{aspects[what]}</small>
                {dependsOn && <small>{dependence(dependsOn)}</small>}
              </>
            ),
          ],
          [t('Before'), ({ what, before }) => wording(what, before)],
          [t('After'), ({ what, after }) => <strong>{wording(what, after)}</strong>],
          [t('Rule'), ({ rule, reason }) => rule ?? (reason && <ServerText message={reason} />)],
        ]}
      />
      {changeCount > changes.length && (
        <Banner tone="warn">
          {t('{0} more changes are not shown. Gains come first.', changeCount - changes.length)}
        </Banner>
      )}
    </div>
  );
}

/** What is legal but probably not meant. */
export function Warnings({ warnings }: Pick<Preview, 'warnings'>): VNode {
  return (
    <>
      {warnings.slice(0, SHOWN).map(({ row, found, message }) => (
        <Banner tone="warn">
          {row !== undefined && `${t('Row {0}', row)}: `}
          {found && <code>{found}</code>} <ServerText message={message} />
        </Banner>
      ))}
      {warnings.length > SHOWN && (
        <Banner tone="warn">{t('{0} more warnings are not shown.', warnings.length - SHOWN)}</Banner>
      )}
    </>
  );
}

/** The server names a caller as "landlord, role plumber, a group". */
function whoWords(who: string): string {
  const words = new Map([
    ['some applications', t('Some applications')],
    ['by delegation of what its holder has', t('By delegation, and no more than its holder has')],
    ['a group', t('Members of a group')],
    ['the platform', t('Platform')],
  ]);
  return who
    .split(', ')
    .map((part) => {
      const [, kind, name] = /^(role|proof of) (.*)$/s.exec(part) ?? [];
      return name === undefined
        ? (words.get(part) ?? part)
        : kind === 'role'
          ? t('role {0}', name)
          : t('proof of {0}', name);
    })
    .join(', ');
}
