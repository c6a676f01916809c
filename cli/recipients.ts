import type { Recipient } from '../gateway/audit/recipients.js';
import type { Break } from '../protocol/messages/checkpoint.js';
import { describeBreak } from './checking.js';
import { table } from './output/table.js';

const HEADINGS: [Recipient['how'], string][] = [
  ['received', 'received by'],
  ['cache', 'may have received from the cache'],
  ['statistics', 'only within statistics'],
];

/** A table for each way in which an owner's data went out. */
export function describeRecipients(recipients: Recipient[], breaks: Break[]): string {
  const tables = HEADINGS.flatMap(([how, heading]) => {
    const rows = recipients.filter((one) => one.how === how).map(rowOf);
    return rows.length === 0 ? [] : table([[heading, 'type', 'data', 'first', 'last', ''], ...rows]);
  });
  const listed = tables.join('\n\n') || "The log shows no application that received this owner's data.";
  return [listed, ...breaks.map(describeBreak)].join('\n');
}

function rowOf({ application, country, type, dataId, emergency, reported, ...times }: Recipient): string[] {
  const { first, last } = times.received ?? times;
  const who = `${application} (${country})${emergency ? `, in an EMERGENCY: ${emergency}` : ''}`;
  return [who, type, dataId, first, last, reported ? "from the cache, on the platform's word" : ''];
}
