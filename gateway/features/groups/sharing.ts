import type { Policy } from '../../../policies/policy.js';
import { AUTHENTICATION } from '../../../policies/rules/context.js';
import type { Ruling } from '../../../policies/rules/rulebook.js';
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
import type { HasConfig, HasIdentity } from '../../database/context.js';
import { evaluateChain } from '../../enforcement/index.js';
import { type DirectPrincipal, type Subject, subjectFor } from '../../grants/principals.js';
import { refusalsOf } from '../../grants/refusal.js';
import type { HasPolicy } from '../../policy/store.js';
import type { StreamSettings } from './settings.js';
/** On what terms a stream goes to one audience. */
export interface Sharing {
  policy: GroupPolicy;
  principal: DirectPrincipal;
  at: number;
  /** When a token from that time would end. */
  until: number;
  /** Differs once the tables, the rules or XACML would give anything else. */
  mark: string;
}

export type SharingContext = HasConfig<StreamSettings> & Pick<HasPolicy, 'site'> & Pick<HasIdentity, 'trust'>;

export function subjectOfAudience(stream: string, audience: Audience): Subject {
  return subjectFor({ name: `group/${stream}`, ...audience }, Infinity, undefined, 'group');
}

/** Throws the refusal. */
export function sharingOf(
  gateway: SharingContext,
  inForce: Policy,
  stream: string,
  audience: Audience,
  at: number,
): Sharing {
  const { config, trust } = gateway;
  const { data: dataId, window } = config.streams![stream]!;
  const subject = subjectOfAudience(stream, audience);
  if (!trust.anchorOf(audience.country))
    throw refusalsOf(
      config,
      subject,
      dataId,
    )('certificate-untrusted', `it does not trust the CA of ${audience.country}`);
  const principal: DirectPrincipal = {
    kind: 'direct',
    id: '',
    subject,
    roles: [],
    authentication: AUTHENTICATION.certificate,
    shared: true,
  };
  const action = window === undefined ? 'read' : 'aggregate';
  const { privacy, view, expiresAt, sharing } = evaluateChain(
    gateway,
    inForce,
    { subject, links: [], dataId, principal },
    { action },
    at,
  );
  const policy = policyOfSharing(sharing!);
  return {
    policy,
    principal: { ...principal, id: `group ${formatGroupPolicy(policy)}` },
    at,
    until: expiresAt,
    mark: digest(
      JSON.stringify([policy, privacy, view.rows, view.treatments.some(Boolean) && view.treatments, view.coarse]),
    ),
  };
}

/** The attributes that a reader needs: those of one `share` rule in each folder that has any. */
export function policyOfSharing({ allowing }: Ruling): GroupPolicy {
  const policy = allOf(allowing.map((rules) => anyOf(rules.map(({ share }) => parseGroupPolicy(share!)))));
  checkSize(policy);
  return policy;
}
