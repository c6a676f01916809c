import type { VNode } from 'preact';
import type { Preview } from '../../protocol/console/policy-routes.js';
import { Badge, Banner, ServerText } from '../parts/feedback.js';
import { Listing } from '../parts/layout.js';
import { dataName, deedNames, place, saying, tableName, typeName } from '../words/formats.js';
import { t } from '../words/language.js';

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
  const wording = (what: string, text: string): VNode | string =>
    what === 'xacml' || (what in deedNames() && text !== 'denied') ? <ServerText message={text} /> : saying(text);
  const hasTypes = changes.some(({ type }) => type !== '*');
  return (
    <div class="stack">
      <Listing
        label={t('Effect of this change')}
        items={changes}
        empty={t('Nobody gains or loses anything.')}
        columns={[
          [t('Effect'), ({ effect }) => effects[effect]],
          [
            t('Who'),
            ({ type, who, destination }) => (
              <>
                {[who, place(destination.label)].filter(Boolean).join(' · ')}
                <small>{typeName(type, hasTypes)}</small>
              </>
            ),
          ],
          [
            t('Data'),
            ({ dataId, what }) => (
              <>
                {what === 'xacml' ? t('All') : dataName(dataId)}
                <small>{aspects[what]}</small>
              </>
            ),
          ],
          [t('Before'), ({ what, before }) => wording(what, before)],
          [t('After'), ({ what, after }) => <strong>{wording(what, after)}</strong>],
          [t('Rule'), ({ rule }) => rule],
        ]}
      />
      {changeCount > changes.length && (
        <Banner tone="warn">
          {t('{0} more changes are not shown. Gains come first.', changeCount - changes.length)}
        </Banner>
      )}
      {warnings.slice(0, 20).map(({ row, found, message }) => (
        <Banner tone="warn">
          {row !== undefined && `${t('Row {0}', row)}: `}
          {found && <code>{found}</code>} <ServerText message={message} />
        </Banner>
      ))}
    </div>
  );
}
