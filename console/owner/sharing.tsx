import type { VNode } from 'preact';
import { useId, useState } from 'preact/hooks';
import type { ConsentChoice } from '../../protocol/console/gateway-routes.js';
import { call, type Input } from '../api.js';
import { useAction, useFreshness, useRoute } from '../hooks.js';
import type { PageProps } from '../page-props.js';
import { Empty, Failure, Loaded } from '../parts/feedback.js';
import { CheckField, TextField } from '../parts/fields.js';
import { Card, Confirm, Page } from '../parts/layout.js';
import { listed, moment, period, place, startOfDay } from '../words/formats.js';
import { language, t } from '../words/language.js';
import { placesOf, ReachNotes } from './reach.js';

type Limits = Pick<Input<'POST /api/owner/consent'>, 'countries' | 'until' | 'coarse'>;
type Decide = (yes: boolean, limits?: Limits) => Promise<void>;

export function SharingPage({ party }: PageProps): VNode {
  const consent = useRoute('GET /api/owner/consent', { language: language() });
  useFreshness(consent.reload);
  const holder = consent.value?.controller?.name ?? party.name;
  return (
    <Page
      title={t('Who may use your data')}
      lead={t('{0} holds your data. You can change your mind at any time.', holder)}
    >
      <Loaded from={consent}>
        {({ choices, notice, erased }) => (
          <>
            {choices.length === 0 && (
              <Card>
                <Empty>
                  {erased ? t('Your data has been erased.') : t('No application may ask for your data at present.')}
                </Empty>
              </Card>
            )}
            {[...new Map(choices.map(({ type, purpose }) => [type, purpose]))].map(([type, purpose]) => (
              <Card key={type} title={purpose ?? type}>
                <p class="hint">{t('Applications that are certified as “{0}”', type)}</p>
                {choices
                  .filter((choice) => choice.type === type)
                  .map((choice) => {
                    const decide: Decide = (yes, limits) =>
                      call('POST /api/owner/consent', {
                        type,
                        dataId: choice.dataId,
                        yes,
                        ...limits,
                        language: language(),
                        notice: notice?.version,
                      })
                        .then(() => undefined)
                        .finally(consent.reload);
                    return <ChoiceRow key={choice.dataId} choice={choice} decide={decide} />;
                  })}
              </Card>
            ))}
            {notice && (
              <p class="footnote">
                <a href={notice.url} target="_blank" rel="noreferrer">
                  {t('Read the privacy notice (version {0})', notice.version)}
                </a>
              </p>
            )}
          </>
        )}
      </Loaded>
    </Page>
  );
}

function agreedOf({ destinations, countries }: ConsentChoice): string[] {
  return destinations.flatMap((one) => one.countries).filter((code) => countries?.includes(code) ?? true);
}

function coarseWords({ coarsely }: ConsentChoice): string {
  const words = coarsely.map(({ field, step }) =>
    step === null
      ? t('without {0}', field)
      : t('{0} in steps of {1}', field, /^\d+(?:s|min|h|days?|wk|mo|y)$/.test(step) ? period(step) : step),
  );
  return listed(words) || t('there is no coarse form at present, so nothing is shared');
}

function ChoiceRow({ choice, decide }: { choice: ConsentChoice; decide: Decide }): VNode {
  const { yes, until, coarse, coarsely, needsConsent, fields } = choice;
  const id = useId();
  const action = useAction();
  const [limiting, setLimiting] = useState(false);
  const name = choice.dataName ?? choice.dataId;
  const reach = placesOf(choice);
  const shared = yes || !needsConsent;
  // A Yes is for the countries that the page names, not for those that the tables may allow later.
  const tap = (): void => {
    if (yes) action.run(() => decide(false));
    else if (agreedOf(choice).length === 0) setLimiting(true);
    else action.run(() => decide(true, { countries: agreedOf(choice), until: until ?? undefined, coarse }));
  };
  const where =
    reach.length === 0
      ? t('The rules let it go to no country at present.')
      : shared
        ? t('Goes to: {0}', listed(reach))
        : t('Would go to: {0}', listed(reach));
  return (
    <div class="choice">
      <div>
        <h3 id={id}>{name}</h3>
        <p id={`${id}-where`}>
          {where} {until && <strong>({t('until {0}', moment(until))})</strong>}
        </p>
        <ReachNotes choice={choice} />
        <small>{t('Includes your id and: {0}', fields.join(', '))}</small>
        {coarse && needsConsent && (
          <small>
            <strong>{t('Only coarsely')}</strong>: {coarseWords(choice)}
          </small>
        )}
        {!needsConsent && (
          <small>{t('The rules let this be shared without consent. Erasing your data stops it.')}</small>
        )}
        {needsConsent && choice.destinations.length > 0 && (
          <button class="link" aria-describedby={id} onClick={() => setLimiting(true)}>
            {coarsely.length > 0
              ? t('Choose countries, an end date or less detail')
              : t('Choose countries or an end date')}
          </button>
        )}
        <Failure error={action.error} />
      </div>
      {needsConsent && (
        <button
          class="switch"
          role="switch"
          aria-checked={yes}
          aria-labelledby={id}
          aria-describedby={`${id}-where`}
          aria-busy={action.busy}
          onClick={tap}
        >
          <span class="track" />
          <span aria-hidden="true">{yes ? t('Shared') : t('Not shared')}</span>
        </button>
      )}
      {limiting && <ChooseLimits title={name} choice={choice} decide={decide} onClose={() => setLimiting(false)} />}
    </div>
  );
}

function ChooseLimits({
  title,
  choice,
  decide,
  onClose,
}: {
  title: string;
  choice: ConsentChoice;
  decide: Decide;
  onClose: () => void;
}): VNode {
  const [countries, setCountries] = useState(agreedOf(choice));
  // A group of which only some members were agreed to is shown member by member.
  const options = choice.destinations.flatMap((group) => {
    const agreed = group.countries.filter((code) => choice.countries?.includes(code));
    return agreed.length === 0 || agreed.length === group.countries.length
      ? [group]
      : group.countries.map((code) => ({ label: code, countries: [code] }));
  });
  // Swedish dates are written as a date field wants them, in the reader's own zone.
  const [day, setDay] = useState(
    choice.until === null ? '' : new Date(Date.parse(choice.until) - 1).toLocaleDateString('sv'),
  );
  const [coarse, setCoarse] = useState(choice.coarse);
  const toggle = (members: string[], on: boolean): void =>
    setCountries([...countries.filter((code) => !members.includes(code)), ...(on ? members : [])]);
  return (
    <Confirm
      title={title}
      verb={t('Share on these terms')}
      ready={countries.length > 0 && (day === '' || startOfDay(day) !== undefined)}
      work={() => decide(true, { countries, until: startOfDay(day, 1), coarse })}
      onClose={onClose}
    >
      <fieldset>
        <legend>{t('Only with applications in')}</legend>
        {options.map(({ label, countries: members }) => (
          <label class="check">
            <input
              type="checkbox"
              checked={members.some((code) => countries.includes(code))}
              onChange={(event) => toggle(members, event.currentTarget.checked)}
            />{' '}
            {place(label)}
          </label>
        ))}
      </fieldset>
      {(choice.coarse || choice.coarsely.length > 0) && (
        <CheckField label={`${t('Only coarsely')}: ${coarseWords(choice)}`} checked={coarse} onChange={setCoarse} />
      )}
      <TextField type="date" label={t('Last day (blank for no end)')} value={day} onChange={setDay} />
    </Confirm>
  );
}
