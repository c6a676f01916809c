import { type Command, InvalidArgumentError, Option } from 'commander';
import { parseTime } from '../protocol/time.js';

export function homeOption(whose: string): Option {
  return new Option('--home <folder>', `the home of ${whose}`).makeOptionMandatory();
}

/** The first format is the default. */
export function formatOption(...formats: string[]): Option {
  return new Option('--format <format>', 'how to print the result').choices(formats).default(formats[0]);
}

export function repeatable(value: string, earlier: string[] = []): string[] {
  return [...earlier, value];
}

export function commaList(value: string, earlier: string[] = []): string[] {
  const items = value.split(',').map((item) => item.trim());
  if (items.includes('')) throw new InvalidArgumentError('Give names separated by commas.');
  return [...earlier, ...items];
}

export function wholeNumber(value: string): number {
  if (!/^\d{1,15}$/.test(value)) throw new InvalidArgumentError('Give a whole number.');
  return Number(value);
}

export function atOption(): Option {
  return new Option('--at <time>', 'when access begins (default: now)').argParser(isoTime);
}

export function isoTime(value: string): number {
  const time = parseTime(value);
  if (time === undefined) throw new InvalidArgumentError('Give a date, or a time with its zone: 2027-01-31T09:30:00Z.');
  return time;
}

/** NAME=VALUE, repeatable. A bare name is "true". */
export function namedValues(text: string, earlier: Record<string, string> = {}): Record<string, string> {
  const [name = '', value = 'true'] = text.split(/=(.*)/s).map((part) => part.trim());
  if (name === '' || value === '' || Object.hasOwn(earlier, name))
    throw new InvalidArgumentError('Write NAME=VALUE, and each name once.');
  return { ...earlier, [name]: value };
}

/** The flags with which an application chooses rows. */
export function rowOptions(command: Command): Command {
  return command
    .addOption(homeOption('the application'))
    .option('--from <gateway>', 'ask only this gateway (repeatable)', repeatable)
    .option('--where <condition>', "a condition on a field, such as 'steps>=10000' (repeatable)", repeatable)
    .option('--owners <condition>', "a condition on an owner attribute, such as 'age>=40' (repeatable)", repeatable)
    .option('--via <application>', "use this application's delegation: NAME, or COUNTRY/NAME");
}

export function tokenOption(description: string): Option {
  return new Option('--key <uri>', description).argParser((uri) => {
    if (!uri.startsWith('pkcs11:')) throw new InvalidArgumentError('Give a pkcs11: URI.');
    return uri;
  });
}
