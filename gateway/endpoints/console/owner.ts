import { canonicalOwnerId } from '../../../formats/cells/owner-id.js';
import { actorOf, type ConsoleUser } from '../../../protocol/console/access.js';
import type { GATEWAY_ROUTES } from '../../../protocol/console/gateway-routes.js';
import { type Handlers, listPage } from '../../../protocol/console/route.js';
import { quote, SekishoError } from '../../../protocol/errors.js';
import { knownBreaks } from '../../audit/countersignatures.js';
import { checkNotOnHold } from '../../audit/hold.js';
import { archivedUntil, recordAction } from '../../audit/log.js';
import { recipientsOf } from '../../audit/recipients.js';
import { doubtsAboutType, readOwner, readType } from '../../consent/arguments.js';
import { isErased } from '../../consent/erased.js';
import { signReceipt } from '../../consent/receipt.js';
import { type ConsentRecord, type ConsentSummary, recordsOf, summaryOf } from '../../consent/records.js';
import { type ConsentContext, noticeIn } from '../../consent/terms.js';
import type { HasConfig } from '../../database/context.js';
import { readFact } from '../../database/facts.js';
import { type ChoicesContext, choicesOf } from '../../features/choices/choices.js';
import { setConsent } from '../../features/choices/set-consent.js';
import { addDevice, listDevices, revokeDevice } from '../../features/devices/registry.js';
import { readingSettings } from '../../features/devices/settings.js';
import type { StreamSettings } from '../../features/groups/settings.js';
import { eraseOwner } from '../../features/owner-rights/erase.js';
import { exportOwner, type HoldingsContext } from '../../features/owner-rights/export.js';
import { ownerInLog } from '../../features/owner-rights/pseudonyms.js';
import type { WitnessContext } from '../../features/witness/countersign.js';
import { actingAs } from './admin.js';

type OwnerRoutes = Pick<typeof GATEWAY_ROUTES, keyof typeof GATEWAY_ROUTES & `${string} /api/owner/${string}`>;

export type OwnerContext = ConsentContext &
  ChoicesContext &
  HoldingsContext &
  WitnessContext &
  HasConfig<StreamSettings>;

export function ownerHandlers(gateway: OwnerContext): Handlers<OwnerRoutes> {
  const { db, config } = gateway;
  const withReceipt = (record: ConsentRecord): ConsentSummary & { receipt: string } => ({
    ...summaryOf(record),
    receipt: signReceipt(gateway, record),
  });
  const typesOpenTo = ({ role }: ConsoleUser): { type: string; dataIds: string[] }[] =>
    [...new Set(readingSettings(config).map(({ devices }) => devices))].flatMap((type) => {
      const written = readingSettings(config).filter(({ devices }) => devices === type);
      return role === 'owner' && written.some(({ ownersAdd }) => ownersAdd === false)
        ? []
        : { type, dataIds: written.map(({ dataId }) => dataId) };
    });
  /** The owner whom a request reads about. Anyone else's reading is logged first, under the owner's pseudonym. */
  const ownerToRead = async (action: string, input: { owner?: string }, caller: ConsoleUser): Promise<string> => {
    const owner = ownerFor(input, caller);
    if (caller.role !== 'owner')
      await recordAction(actingAs(gateway, caller), db, action, {}, (await gateway.pseudonyms()).of(owner));
    return owner;
  };

  return {
    async 'GET /api/owner/consent'({ language, ...input }, caller) {
      const owner = await ownerToRead('read-consent', input, caller);
      const { controller } = config;
      const notice = noticeIn(config.notice, language);
      const erased = await isErased(db, await gateway.pseudonyms(), owner);
      return {
        controller: controller ? { name: controller.name, email: controller.email } : null,
        notice: notice ? { version: notice.version, url: notice.url } : null,
        erased,
        choices: erased ? [] : await choicesOf(gateway, owner, language),
      };
    },
    async 'POST /api/owner/consent'({ yes, until, newType, ...input }, caller) {
      const owner = ownerFor(input, caller);
      const own = caller.role === 'owner';
      // Else one owner could put a type of their own invention before all the others.
      if (
        own &&
        !(await choicesOf(gateway, owner)).some(({ type, dataId }) => type === input.type && dataId === input.dataId)
      )
        throw new SekishoError(
          'input-invalid',
          `There is nothing to decide about ${quote(input.dataId)} for ${quote(input.type)}.`,
        );
      const [doubt] = own || newType ? [] : await doubtsAboutType(gateway, readType(input.type));
      if (doubt) throw new SekishoError('input-invalid', `${doubt} If it is meant, send "newType".`);
      const method = own ? 'web console' : (input.method ?? `recorded by ${actorOf(caller)}`);
      // An owner's own No is never refused, and tells them of no other id or type.
      const given = {
        ...input,
        owner,
        method,
        newOwner: own || input.newOwner,
        until: until === undefined ? undefined : Date.parse(until),
      };
      const { record, warnings, unmatched } = await setConsent(actingAs(gateway, caller), given, yes);
      return { ...withReceipt(record), warnings: own ? warnings : [...(unmatched?.warnings ?? []), ...warnings] };
    },
    async 'GET /api/owner/receipts'(input, caller) {
      const owner = await ownerToRead('read-receipts', input, caller);
      const { items, next } = listPage((await recordsOf(db, owner)).reverse(), input.offset);
      return { items: items.map(withReceipt), next };
    },
    async 'GET /api/owner/recipients'(input, caller) {
      const owner = await ownerToRead('read-recipients', input, caller);
      const recipients = await recipientsOf(db, await ownerInLog(gateway, owner));
      recipients.sort((a, b) => Date.parse(b.last) - Date.parse(a.last));
      return {
        ...listPage(recipients, input.offset),
        incomplete: (await knownBreaks(db)).length > 0 || (await readFact(db, 'checked'))?.fault !== undefined,
        archived: await archivedUntil(db),
      };
    },
    'GET /api/owner/devices': async (input, caller) => ({
      items: (await listDevices(gateway, { owner: await ownerToRead('read-devices', input, caller) })).map(
        ({ id, type, label, addedAt, state }) => ({ id, type, label, addedAt, state }),
      ),
      types: typesOpenTo(caller),
    }),
    'POST /api/owner/devices'({ type, label, ...input }, caller) {
      const owner = ownerFor(input, caller);
      if (caller.role === 'owner' && !typesOpenTo(caller).some((one) => one.type === type))
        throw new SekishoError('input-invalid', `An owner cannot add a device of the type ${quote(type)}.`);
      return addDevice(actingAs(gateway, caller), { owner, type, label });
    },
    'POST /api/owner/devices/revoke': (input, caller) =>
      revokeDevice(actingAs(gateway, caller), input.id, ownerFor(input, caller)).then(() => ({})),
    async 'POST /api/owner/export'(input, caller) {
      if (caller.role === 'token') await checkNotOnHold(gateway, 'The token may have been revoked');
      const exported = await exportOwner(actingAs(gateway, caller), ownerFor(input, caller));
      return { name: 'my-data.json', body: `${JSON.stringify(exported, null, 2)}\n` };
    },
    async 'POST /api/owner/erase'(input, caller) {
      const owner = ownerFor(input, caller);
      if (readOwner(input.confirm) !== owner)
        throw new SekishoError('input-invalid', 'To erase, "confirm" must repeat the id.');
      return eraseOwner(actingAs(gateway, caller), owner);
    },
  };
}

/** The one place that decides whose data a request is about. */
function ownerFor({ owner }: { owner?: string }, { role, subject }: ConsoleUser): string {
  if (role === 'owner') {
    if (owner === undefined || canonicalOwnerId(owner) === subject) return subject;
    throw new SekishoError('not-permitted', 'An owner reaches only their own data.');
  }
  if (owner === undefined) throw new SekishoError('input-invalid', 'Name the owner.');
  return readOwner(owner);
}
