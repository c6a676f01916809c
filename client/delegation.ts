import { messageOf, SekishoError } from '../protocol/errors.js';
import { closed, Schema } from '../protocol/input/schema.js';
import { delegationAnswer, delegationRequest, type DelegationRequest } from '../protocol/messages/delegation.js';
import type { DirectoryEntry } from '../protocol/messages/directory.js';
import { SIGNED_BODY } from '../protocol/messages/signed.js';
import { REQUEST_ID } from '../protocol/transport/problem.js';
import type { Access } from './access.js';
import { addressedTo, gatewaysFor } from './gateways.js';
import type { DelegationOptions, DelegationReport, Receiver } from './results.js';
import { patiently, routeTo } from './session.js';
import { forged, refusalsOf } from './tokens.js';
import { VIA } from './via.js';

// A misspelt option must not pass for "all fields". The values are checked as part of the request.
const optionsSchema = new Schema<DelegationOptions>(
  'delegation',
  closed({ to: {}, for: {} }, { country: {}, from: {}, fields: {}, where: {}, when: {}, via: VIA }),
);

export function delegate(
  access: Access,
  dataIds: readonly string[],
  options: DelegationOptions,
): Promise<DelegationReport[]> {
  const { for: period, fields, where, when, via } = optionsSchema.check(options, 'query-invalid');
  return atEachGateway(access, dataIds, options, async (gateway, held) => {
    // A fresh token, since the delegation cannot outlast it.
    const token = await access.tokens.issue(gateway, held, access.requestId, via);
    const [refusal] = refusalsOf(token);
    if (refusal) throw refusal;
    return { grant: token.grant, period, fields, where, when } as DelegationRequest['offer'];
  });
}

export function revokeDelegation(
  access: Access,
  dataIds: readonly string[],
  receiver: Receiver,
): Promise<DelegationReport[]> {
  return atEachGateway(access, dataIds, receiver, () => Promise.resolve(undefined));
}

function atEachGateway(
  access: Access,
  dataIds: readonly string[],
  { to, country, from }: Receiver,
  offerFor: (gateway: DirectoryEntry, held: string[]) => Promise<DelegationRequest['offer']>,
): Promise<DelegationReport[]> {
  const { session, requestId } = access;
  const { identity, trust, platform, clock } = session;
  const ask = async (gateway: DirectoryEntry): Promise<DelegationReport['delegations']> => {
    const held = [...new Set(dataIds)].filter((dataId) => gateway.dataIds.includes(dataId));
    const offer = await offerFor(gateway, held);
    const request = {
      ...addressedTo(gateway, clock),
      dataIds: held,
      to: { name: to, country },
      offer,
    };
    const body = delegationRequest.sign(
      delegationRequest.schema.check(JSON.parse(JSON.stringify(request)), 'query-invalid'),
      identity.key,
      identity.certificate,
    );
    const jws = (
      await platform.call(routeTo(gateway, 'delegations'), {
        body,
        headers: { ...SIGNED_BODY, [REQUEST_ID]: requestId },
      })
    ).body.toString();
    // Else the platform could claim that a delegation to itself had been taken back.
    try {
      const { nonce, delegations } = delegationAnswer.fromGateway(jws, trust.current(), gateway, clock());
      if (nonce !== request.nonce) throw new Error('It answers another request.');
      return delegations;
    } catch (cause) {
      throw forged(gateway, messageOf(cause), cause);
    }
  };
  if (dataIds.length === 0) throw new SekishoError('query-invalid', 'Name at least one data ID.');
  const gateways = [...new Set(dataIds.flatMap((dataId) => gatewaysFor(access, dataId, from)))];
  return Promise.all(
    gateways.map(async (gateway) => {
      const origin = { gateway: gateway.name, country: gateway.country };
      try {
        return { ...origin, delegations: await patiently(session, () => ask(gateway)) };
      } catch (error) {
        if (!(error instanceof SekishoError)) throw error;
        return { ...origin, delegations: [], error };
      }
    }),
  );
}
