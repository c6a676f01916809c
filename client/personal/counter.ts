import { type CounterRequest, splitGateway, withGateway } from '../../protocol/messages/counter.js';
import { defaultSelection, type Page } from '../../protocol/messages/get-data.js';
import { OWNER_FIELD, type Value } from '../../protocol/model.js';
import type { Access } from '../access.js';
import { oneGatewayFor } from '../gateways.js';
import { getPage } from '../get-page.js';
import type { Visit } from '../results.js';
import { patiently } from '../session.js';

export async function redeem(access: Access, dataId: string, code: string): Promise<Visit> {
  const { gateway } = splitGateway(code);
  const {
    fields,
    rows: [values = []],
    next,
  } = await askAtCounter(access, dataId, gateway, { code });
  const given = fields.flatMap(({ name }, index) => (values[index] === null ? [] : [[name, values[index]!] as const]));
  const { [OWNER_FIELD]: pseudonym = null, ...attributes } = Object.fromEntries(given);
  return { pseudonym: pseudonym as string | null, attributes, visit: withGateway(gateway, next!) };
}

export async function proposeAttributes(
  access: Access,
  dataId: string,
  visit: string,
  propose: Record<string, Value>,
): Promise<void> {
  const { gateway, secret } = splitGateway(visit);
  await askAtCounter(access, dataId, gateway, { visit: secret, propose });
}

export async function challengeForCard(access: Access, dataId: string, from: string | undefined): Promise<string> {
  return (await askAtCounter(access, dataId, from, {})).next!;
}

function askAtCounter(
  access: Access,
  dataId: string,
  from: string | undefined,
  counter: CounterRequest,
): Promise<Page> {
  const {
    session,
    tokens,
    directory: { address },
    requestId,
  } = access;
  const order = {
    gateway: oneGatewayFor(access, dataId, from),
    address,
    selection: defaultSelection(dataId),
    counter,
    cache: false,
    requestId,
    signal: new AbortController().signal,
  };
  return patiently(session, () => getPage(session, tokens, order));
}
