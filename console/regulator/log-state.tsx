import type { VNode } from 'preact';
import type { LogState } from '../../protocol/console/report-routes.js';
import { save } from '../api.js';
import type { Loading } from '../hooks.js';
import type { PageProps } from '../page-props.js';
import { Badge, Banner, Loaded, ServerText } from '../parts/feedback.js';
import { Card, Listing } from '../parts/layout.js';
import { amount, moment } from '../words/formats.js';
import { t } from '../words/language.js';

/** For the top of a page that rests on these logs. */
export function LogFaults({ states }: { states: Loading<LogState[]> }): VNode {
  return (
    <>
      {states.value?.map(({ gateway, state, reason = '', check }) => (
        <>
          {check?.fault && (
            <Banner tone="bad">
              <strong>{t('The log of {0} has a fault at entry #{1}.', gateway, String(check.fault.index))}</strong>{' '}
              <ServerText message={check.fault.reason} />
            </Banner>
          )}
          {state === 'mismatch' && (
            <Banner tone="bad">
              <strong>{t('The log of {0} is not the one that the CA countersigned.', gateway)}</strong>
            </Banner>
          )}
          {state === 'no-head' && (
            <Banner tone="bad">
              <strong>{t('The head of the log of {0} cannot be computed.', gateway)}</strong>{' '}
              <ServerText message={reason} />
            </Banner>
          )}
        </>
      ))}
    </>
  );
}

/** What was checked of each log, by whom and when. */
export function Verification({ party, states }: Pick<PageProps, 'party'> & { states: Loading<LogState[]> }): VNode {
  return (
    <Card title={t('Verification')}>
      <Loaded from={states}>
        {(items) => (
          <Listing
            label={t('Verification')}
            items={items}
            empty={t('This CA has certified no gateway.')}
            columns={[
              [t('Gateway'), ({ gateway }) => gateway],
              [t('Head of the log'), (one) => <Head {...one} checker={party.name} />],
              [t('Stored entries'), (one) => <StoredEntries {...one} />],
              [
                t('Entries'),
                ({ entries, archived = 0 }) => (
                  <>
                    {entries === null ? '–' : amount(entries)}
                    {archived > 0 && <small>{t('Archived: {0}', archived)}</small>}
                  </>
                ),
                true,
              ],
              [t('Countersigned'), (one) => <Countersigned {...one} />],
            ]}
          />
        )}
      </Loaded>
      <p class="footnote">
        {t(
          'The head is one hash over the whole log. It does not show a change to a stored entry: the gateway’s own check does, and so does “sekisho audit verify” on an export.',
        )}
      </p>
    </Card>
  );
}

function Head({ state, reason, checkedAt, checker, onHold, breaks }: LogState & { checker: string }): VNode {
  const badges = {
    verified: <Badge tone="good">{t('Extends the CA’s countersignature')}</Badge>,
    'not-countersigned': <Badge tone="warn">{t('Not countersigned yet')}</Badge>,
    mismatch: <Badge tone="bad">{t('Differs from the CA’s countersignature')}</Badge>,
    'no-head': <Badge tone="bad">{t('Cannot be computed')}</Badge>,
    unreachable: <Badge tone="warn">{t('Does not answer')}</Badge>,
  };
  return (
    <>
      {badges[state]} {onHold && <Badge tone="bad">{t('On hold after a restore')}</Badge>}
      {(state === 'verified' || state === 'mismatch') && (
        <small>{t('Checked by {0}, {1}', checker, moment(checkedAt))}</small>
      )}
      {reason !== undefined && (
        <small>
          <ServerText message={reason} />
        </small>
      )}
      {breaks.map((lost) => (
        <small>{t('Entries up to {0} were lost in a restore: {1}', moment(lost.at), lost.reason)}</small>
      ))}
    </>
  );
}

function StoredEntries({ check }: LogState): VNode {
  if (!check)
    return (
      <>
        <Badge tone="warn">{t('Not known')}</Badge>
        <small>{t('The gateway has told of no check.')}</small>
      </>
    );
  return check.fault ? (
    <>
      <Badge tone="bad">{t('Fault at entry #{0}', String(check.fault.index))}</Badge>
      <small>{t('The gateway’s own check, {0}', moment(check.at))}</small>
    </>
  ) : (
    <>
      <Badge tone="good">{t('No fault found')}</Badge>
      <small>{t('The gateway’s own check, {0}', moment(check.at))}</small>
      <small>{t('Entries checked: {0}', check.entries)}</small>
    </>
  );
}

function Countersigned({ gateway, countersigned }: LogState): VNode | null {
  return (
    countersigned && (
      <>
        {amount(countersigned.size)} · {moment(countersigned.at)}{' '}
        <button class="link" onClick={() => save(`${countersigned.signed}\n`, `${gateway}-checkpoint.jws`)}>
          {t('Save checkpoint')}
        </button>
      </>
    )
  );
}
