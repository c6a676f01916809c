/** Whether the caller supplies a value or receives it. */
export type Direction = 'input' | 'output';

/**
 * The rule for named members, whether of a type, a route or a command: none goes, no input becomes required, and no
 * output becomes optional. `compare` finds the breaks within a member that both sides have.
 */
export function memberBreaks<Member extends { optional: boolean }>(
  path: string,
  released: Map<string, Member>,
  today: Map<string, Member>,
  direction: Direction,
  compare: (path: string, was: Member, is: Member) => string[],
): string[] {
  const found: string[] = [];
  for (const [name, was] of released) {
    const is = today.get(name);
    if (!is) found.push(`${path} ${name} is gone`);
    else if (direction === 'output' && is.optional && !was.optional) found.push(`${path} ${name} may now be absent`);
    else found.push(...compare(`${path} ${name}`, was, is));
  }
  if (direction === 'input')
    for (const [name, is] of today)
      if (!is.optional && (released.get(name)?.optional ?? true)) found.push(`${path} ${name} is newly required`);
  return found;
}
