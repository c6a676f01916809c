import assert from 'node:assert/strict';
import { memberBreaks } from './members.js';

/** An argument or a flag. */
interface Input {
  optional: boolean;
  /** Its placeholder, or its choices. A switch has neither. */
  takes: string[];
  byDefault?: string;
}

const FLAG = /^((?:-\w, )?--[\w-]+)(?: (<[^>]*>|\[[^\]]*\]|[^=]+))?(?:=(.*))?$/;

/** How today's commands break a release's. */
export function commandBreaks(released: string, today: string): string[] {
  const commands = parse(today);
  return [...parse(released)].flatMap(([words, before]) => {
    const after = commands.get(words);
    if (!after) return [`${words} is gone`];
    return memberBreaks(words, before, after, 'input', (path, was, is) => [
      ...was.takes.filter((one) => !is.takes.includes(one)).map((one) => `${path} no longer takes ${one}`),
      ...(was.takes.length === 0 && is.takes.length > 0 ? [`${path} now takes a value`] : []),
      ...(was.optional && was.byDefault !== is.byDefault ? [`${path} has another default`] : []),
    ]);
  });
}

/** Each command's inputs: arguments by their position, and flags by their name. */
function parse(snapshot: string) {
  return new Map(
    snapshot.split('\n').map((line) => {
      const [head, ...flags] = line.split(/(?<!-\w,) (?=\[?-)/);
      const [words, ...positionals] = head.split(/ (?=[<[])/);
      const inputs = new Map<string, Input>();
      for (const [index, text] of positionals.entries())
        inputs.set(`argument${index + 1}`, { optional: text.startsWith('['), takes: [text.slice(1, -1)] });
      for (const text of flags) {
        const optional = text.startsWith('[');
        const [, name, value, byDefault] =
          FLAG.exec(optional ? text.slice(1, -1) : text) ?? assert.fail(`Cannot read the flag ${text} of ${words}.`);
        inputs.set(name, { optional, takes: value?.split('|') ?? [], byDefault });
      }
      return [words, inputs];
    }),
  );
}
