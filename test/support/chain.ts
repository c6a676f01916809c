import assert from 'node:assert/strict';
import type { World } from './world.js';

/** The small federation with more parties to delegate to. Owners a and c said Yes to research; only a and b to analytics. */
export const WITH_RECEIVERS = {
  files: {
    'jp/certify.csv':
      'Application type,Country,Data IDs,Valid for\nresearch,GB,steps weight rain,90days\nresearch,JP,rain,90days\nanalytics,GB,steps,90days\n',
    'london/analytics/consent.csv': 'Owner,steps\na,Yes\nb,Yes\n',
  },
  edit({ applications }) {
    for (const name of ['second', 'third', 'fourth']) applications[name] = applications.rival;
    applications.firm = { ...applications.rival, type: 'analytics' };
  },
};

/** Only lab reads steps by itself, and anyone may pass them on. */
export const LAB_ONLY = [
  { name: 'lab reads', for: { application: 'lab' }, data: 'steps', allow: 'read' },
  { name: 'all delegate', data: 'steps', allow: 'delegate' },
];

/** Delegates steps at london, or throws its refusal. */
export async function pass(world: World, from: string, to: string, options = {}) {
  const [{ error, delegations }, other] = await world.client(from).delegate(['steps'], { to, for: '1h', ...options });
  assert.equal(other, undefined);
  if (error) throw error;
  return delegations[0];
}
