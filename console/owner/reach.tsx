import type { VNode } from 'preact';
import type { ConsentChoice } from '../../protocol/console/gateway-routes.js';
import { listed, place } from '../words/formats.js';
import { t } from '../words/language.js';

type Reached = ConsentChoice['destinations'][number];

/** Where it can go, within the owner's own limits. Those do not hold where no consent is needed. */
export function placesOf(
  { destinations, countries }: ConsentChoice,
  wanted: (one: Reached) => boolean = () => true,
): string[] {
  return destinations.filter(wanted).flatMap(({ label, countries: members, withoutConsent }) => {
    const agreed = members.filter((code) => withoutConsent || (countries?.includes(code) ?? true));
    return agreed.length === members.length ? [place(label)] : agreed.map(place);
  });
}

/** What the rules add to a plain "goes to", for the countries of which each holds. */
export function ReachNotes({ choice }: { choice: ConsentChoice }): VNode {
  const having = (note: Reached['notes'][number]): string[] => placesOf(choice, ({ notes }) => notes.includes(note));
  const lines: [string[], (places: string) => string][] = [
    [
      choice.needsConsent ? placesOf(choice, ({ withoutConsent }) => withoutConsent) : [],
      (places) => t('{0}: some applications get it whatever you choose.', places),
    ],
    [having('some-applications'), (places) => t('{0}: only some applications.', places)],
    [having('figures-only'), (places) => t('{0}: only as statistics.', places)],
    [having('some-rows-or-fields'), (places) => t('{0}: some applications get only a part, or less detail.', places)],
    [placesOf(choice, ({ conditional }) => conditional), (places) => t('{0}: only under conditions.', places)],
    [having('delegation'), (places) => t('{0}: an application that has it may pass it on to others there.', places)],
    [having('group'), (places) => t('{0}: it may be sent to a group.', places)],
    [having('proof'), (places) => t('{0}: people who prove an attribute may read it.', places)],
    [
      // An emergency does not override a No, or a Yes with limits.
      choice.asked && !choice.yes ? [] : having('emergency'),
      (places) => t('{0}: in an emergency it may be read before you have decided. You will be told.', places),
    ],
  ];
  return <>{lines.map(([places, say]) => places.length > 0 && <small>{say(listed(places))}</small>)}</>;
}
