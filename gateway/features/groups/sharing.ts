import { AUTHENTICATION } from '../../../policies/rules/context.js';
import type { Audience } from '../../../protocol/groups/messages.js';
import {
  allOf,
  anyOf,
  checkSize,
  formatGroupPolicy,
  type GroupPolicy,
  parseGroupPolicy,
} from '../../../protocol/groups/policy.js';
import { digest } from '../../../protocol/suites.js';
import type { Gateway } from '../../app/gateway.js';
import { termsOf } from '../../enforcement/chain.js';
import { refusal } from '../../enforcement/entitlement.js';
import { type Applicant, applicantFor, type Pass } from '../../grants/principals.js';
import type { PolicyInForce } from '../../policy/store.js';
/** On what terms a stream goes to one audience. */
export interface Sharing {
  policy: GroupPolicy;
  pass: Pass;
  at: number;
  /** When a token from that time would end. */
  until: number;
  /** Differs once the tables, the rules or XACML would give anything else. */
  mark: string;
}

export function applicantOfGroup(stream: string, audience: Audience): Applicant {
  return {
    ...applicantFor({ name: `group/${stream}`, ...audience }, Infinity, undefined),
    profile: { addresses: [], role: 'group' },
  };
}

/** Throws the refusal. */
export function sharingOf(
  { config, trust }: Gateway,
  inForce: PolicyInForce,
  stream: string,
  audience: Audience,
  at: number,
): Sharing {
  const { data: dataId, window } = config.streams![stream]!;
  const applicant = applicantOfGroup(stream, audience);
  if (!trust.anchorOf(audience.country))
    throw refusal(
      'certificate-untrusted',
      config,
      applicant,
      dataId,
      `it does not trust the CA of ${audience.country}`,
    );
  const {
    denial,
    folders: waived,
    allowing,
  } = inForce.policy.rulebook.rule({ ...audience, dataId, anyMember: true }, 'share', at);
  if (denial !== undefined) throw refusal('policy-denied', config, applicant, dataId, denial.reason);
  const policy = allOf(allowing.map((rules) => anyOf(rules.map(({ share }) => parseGroupPolicy(share!)))));
  checkSize(policy);
  const barred = window === undefined ? 'a group gets only aggregates of that' : undefined;
  const pass = {
    id: `group ${formatGroupPolicy(policy)}`,
    applicant,
    roles: [],
    authentication: AUTHENTICATION.certificate,
    waived,
    barred,
  };
  const { privacy, view, expiresAt } = termsOf(config, inForce, { application: applicant, links: [], dataId }, at, {
    deed: barred ? 'read' : 'aggregate',
    pass,
    waived,
  });
  return {
    policy,
    pass,
    at,
    until: expiresAt,
    mark: digest(
      JSON.stringify([policy, privacy, view.rows, view.treatments.some(Boolean) && view.treatments, view.coarse]),
    ),
  };
}
