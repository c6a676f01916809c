import assert from 'node:assert/strict';
import { type Direction, memberBreaks } from './members.js';

/** The alternatives that a value may be: a word (a type's name, a choice or a media type), a list or an object. */
type Shape = (string | { items: Shape } | { members: Map<string, { optional: boolean; shape: Shape }> })[];

const TYPES = ['string', 'integer', 'number', 'boolean', 'null', 'object', 'array', 'any'];

/** For snapshots with one route to a line. */
export function lineBreaks(released: string, today: string): string[] {
  const lines = today.split('\n');
  return released.split('\n').flatMap((line) => (lines.includes(line) ? [] : [`${line} is gone`]));
}

/** How today's routes of the consoles break a release's. */
export function consoleRouteBreaks(released: string, today: string): string[] {
  const routes = parse(today);
  return [...parse(released)].flatMap(([name, was]) => {
    const is = routes.get(name);
    if (!is) return [`${name} is gone`];
    return [
      ...(was.callers === is.callers ? [] : [`${name} is for (${is.callers}), not (${was.callers})`]),
      ...shapeBreaks(`${name} takes`, was.takes, is.takes, 'input'),
      ...shapeBreaks(`${name} gives`, was.gives, is.gives, 'output'),
    ];
  });
}

function shapeBreaks(path: string, released: Shape, today: Shape, direction: Direction): string[] {
  const kindOf = (one: Shape[number]) => (typeof one === 'string' ? one : 'items' in one ? 'a list' : 'an object');
  const isChoice = (one: Shape[number]) => typeof one === 'string' && !TYPES.includes(one);
  const changed = released.flatMap((was) => {
    const tried = today
      .filter((is) => kindOf(is) === kindOf(was))
      .map((is: any) => {
        if (typeof was === 'string') return [];
        if ('items' in was) return shapeBreaks(path, was.items, is.items, direction);
        return memberBreaks(path, was.members, is.members, direction, (at, before, after) =>
          shapeBreaks(at, before.shape, after.shape, direction),
        );
      });
    return tried.find((found) => found.length === 0) ?? tried[0] ?? [`${path} is no longer ${kindOf(was)}`];
  });
  if (changed.length > 0) return changed;
  return today
    .filter((is) => !released.some((was) => kindOf(was) === kindOf(is) || (isChoice(was) && isChoice(is))))
    .map((is) => `${path} may now be ${kindOf(is)}`);
}

function parse(snapshot: string) {
  return new Map(
    snapshot.split(/\n(?! )/).map((entry) => {
      const [, name, callers, takes, gives] =
        /^(.*) \((.*)\)\n {2}takes (.*)\n {2}gives (.*)$/.exec(entry) ?? assert.fail(`Cannot read the route ${entry}`);
      const sorted = callers.split(', ').sort().join(', ');
      return [name, { callers: sorted, takes: parseShape(takes), gives: parseShape(gives) }];
    }),
  );
}

/** Reads the likes of `{id: string, state?: on|off, tags: [string]|null}`. */
function parseShape(text: string): Shape {
  const tokens = text.split(/([{}[\]|]|, |\??: )/).filter((token) => token !== '');
  const next = () => tokens.shift() ?? assert.fail(`The shape ${text} ends too soon.`);
  const skip = (token: string) => tokens[0] === token && next() === token;
  const alternative = (): Shape[number] => {
    if (skip('[')) {
      const items = shape();
      assert.equal(next(), ']');
      return { items };
    }
    if (!skip('{')) return next();
    const members = new Map();
    while (!skip('}')) {
      members.set(next(), { optional: next() === '?: ', shape: shape() });
      skip(', ');
    }
    return { members };
  };
  const shape = (): Shape => [alternative(), ...(skip('|') ? shape() : [])];
  const whole = shape();
  assert.deepEqual(tokens, []);
  return whole;
}
