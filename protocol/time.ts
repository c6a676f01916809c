/** Milliseconds since 1970. Everything that depends on the time is handed one of these. */
export type Clock = () => number;

/** ISO 8601 in UTC, with a fraction only where there is one. */
export function formatTime(time: number): string {
  return new Date(time).toISOString().replace('.000Z', 'Z');
}

const ISO_TIME = /^(\d{4}-\d{2}-\d{2})(?:T(?:[01]\d|2[0-3]):[0-5]\d(?::[0-5]\d(?:\.\d{1,9})?)?(?:Z|[+-]\d{2}:\d{2}))?$/;

/** Reads an ISO 8601 time with a zone, or a date as its midnight in UTC. */
export function parseTime(text: string): number | undefined {
  const date = ISO_TIME.exec(text)?.[1];
  const time = Date.parse(text);
  // Every month has its first 28 days, and those need no second look.
  return date === undefined || Number.isNaN(time) || (date.slice(8) > '28' && !isDate(date)) ? undefined : time;
}

/** Whether the text is YYYY-MM-DD and that day exists: Date.parse alone would take 30 February. */
export function isDate(text: string): boolean {
  const time = /^\d{4}-\d{2}-\d{2}$/.test(text) ? Date.parse(text) : NaN;
  return !Number.isNaN(time) && new Date(time).getUTCDate() === Number(text.slice(8));
}

export function timeOrNull(time: number | null | undefined): string | null {
  return typeof time === 'number' ? formatTime(time) : null;
}
