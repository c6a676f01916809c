import type { RevocationReason } from '../../protocol/certificates/crl.js';
import { actionName } from './formats.js';
import { t } from './language.js';

/** An action in a CA's log. */
export function decisionName(action: string): string {
  const names = new Map([
    ['approve', t('A certificate was issued')],
    ['reject', t('A request was rejected')],
    ['drop-request', t('A request lapsed')],
    ['revoke', t('A certificate was revoked')],
    ['load-policy', t('The basic policy was published')],
    ['roll-back-policy', t('The basic policy was rolled back')],
    ['rotate-key', t('The CA’s key was changed')],
    ['accept-restore', t('A gateway’s restored log was accepted')],
    ['resume-renewals', t('Renewals were resumed')],
    ['grant-attributes', t('Attributes were granted')],
    ['revoke-attributes', t('Attributes were taken away')],
    ['issue-credential', t('A credential was issued')],
  ]);
  return names.get(action) ?? actionName(action);
}

export function revocationNames(): [RevocationReason, string][] {
  return [
    ['privilegeWithdrawn', t('No longer entitled')],
    ['keyCompromise', t('Its key was exposed')],
    ['cessationOfOperation', t('No longer in use')],
    ['affiliationChanged', t('Its affiliation changed')],
    ['superseded', t('Replaced by a new key')],
  ];
}
