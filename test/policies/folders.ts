import { stringify } from 'yaml';
import type { Site } from '../../policies/site.js';
import { readPolicyFolder } from '../../policies/tables/folder.js';
import { folderWith } from '../support/files.js';
import { xApply, xAttribute, xCondition, xPolicy, xRule, xValue } from '../support/xacml.js';

export const AT = Date.parse('2027-01-31T00:00:00Z');

export const MODEL: Site['model'] = {
  activity: { owner: 'string', steps: 'integer' },
  rain: { mm: 'number' },
};

export const SITE: Site = {
  model: MODEL,
  sources: { activity: {}, rain: {} },
  callers: [{ application: 'lab', country: 'JP', trust: 3 }],
};

export const TABLES = { 'expiry.csv': 'Rule,*\nlaw,JP 2h/* 2h\n', 'privacy.csv': 'Rule,rain\nlaw,Non-privacy\n' };

/** A policy folder of these files. A rule is for `activity`, and named by its place, unless it says otherwise. */
export function folderOf({ rules, ...files }: { rules?: object[]; [file: string]: unknown }) {
  const written = rules?.map((rule, index) => ({ name: `r${index}`, data: 'activity', ...rule }));
  return readPolicyFolder(folderWith({ ...files, ...(written && { 'rules.yaml': stringify(written) }) }));
}

export const xacmlOf = (...rules: string[]) => ({ 'guard.xml': xPolicy(rules) });
export const PERMIT_REST = xRule('rest', 'Permit');
export const DAYTIME = xCondition(
  xApply(
    '2.0:time-in-range',
    xApply('1.0:time-one-and-only', xAttribute('urn:oasis:names:tc:xacml:1.0:environment:current-time', false, 'time')),
    xValue('09:00:00Z', 'time'),
    xValue('17:00:00Z', 'time'),
  ),
);
