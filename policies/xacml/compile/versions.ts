import { quote } from '../../../protocol/errors.js';
import { XmlElement } from '../xml/read.js';

const VERSION = /^\d{1,15}(?:\.\d{1,15}){0,20}$/;
const PATTERN = /^(?:(?:\d{1,15}|\*)\.){0,20}(?:\d{1,15}|[*+])$/;

export function versionOf(policy: XmlElement): string {
  const version = policy.optional('Version') ?? '1.0';
  if (!VERSION.test(version)) throw policy.fault(`A version is numbers with dots between them, not ${quote(version)}.`);
  return version;
}

/** Zero where the version fits the pattern, in which `*` is any one number, and `+` any from there on. */
export function compareVersions(version: string, pattern: string): number {
  const [numbers, wanted] = [version.split('.'), pattern.split('.')];
  for (const [index, part] of wanted.entries()) {
    if (index >= numbers.length) return -1;
    if (part === '+') return 0;
    const difference = part === '*' ? 0 : Number(numbers[index]) - Number(part);
    if (difference !== 0) return difference;
  }
  return numbers.length - wanted.length;
}

export function acceptsVersion(reference: XmlElement): (version: string) => boolean {
  const [exact, earliest, latest] = ['Version', 'EarliestVersion', 'LatestVersion'].map((name) => {
    const pattern = reference.optional(name);
    if (pattern !== undefined && !PATTERN.test(pattern))
      throw reference.fault(`${name} must be like 1.2, 1.* or 1.+, not ${quote(pattern)}.`);
    return pattern;
  });
  return (version) =>
    (exact === undefined || compareVersions(version, exact) === 0) &&
    (earliest === undefined || compareVersions(version, earliest.replace(/[*+]/g, '0')) >= 0) &&
    (latest === undefined || compareVersions(version, latest.replace(/[*+].*/, '+')) <= 0);
}
