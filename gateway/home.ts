import { readArgument } from '../policies/cells/cell-error.js';
import { parseOwnerId } from '../policies/cells/owner-id.js';
import { parseName } from '../policies/tables/certify-table.js';
import type { PolicyFolder } from '../policies/tables/folder.js';
import { quote, SekishoError } from '../protocol/errors.js';
import { suggest } from '../protocol/input/suggest.js';
import { fold } from '../protocol/names.js';
import type { Clock } from '../protocol/time.js';
import { openDatabase, write } from '../runtime/database/database.js';
import { type GatewayConfig, readGatewayConfig } from './config.js';
import { applyFolderLists, type ConsentKey, recordOwnDecision, withStagedLists } from './stores/consent.js';
import { saveLocalTables } from './stores/policies.js';
import { GATEWAY_MIGRATIONS, type GatewayDatabase } from './stores/schema.js';

/** A gateway's home as an operator's commands use it. The running gateway reads the same database on each request. */
export interface GatewayHome {
  home: string;
  config: GatewayConfig;
  db: GatewayDatabase;
  clock: Clock;
}

export async function openGatewayHome(home: string, clock: Clock): Promise<GatewayHome> {
  return { home, config: readGatewayConfig(home), db: await openDatabase(home, GATEWAY_MIGRATIONS), clock };
}

/** Puts a folder's tables and consent lists in force in one transaction. */
export function loadLocalPolicy(
  { config, db, clock }: GatewayHome,
  { tables, consent }: PolicyFolder,
): Promise<{ version: number; changed: boolean; consentChanges: number }> {
  return withStagedLists(db, consent, Object.keys(config.model), (connection) =>
    write(connection, async (tx) => ({
      ...(await saveLocalTables(tx, tables, clock())),
      consentChanges: await applyFolderLists(tx, clock()),
    })),
  );
}

/** Records an owner's own decision. `before` is undefined where nothing was on record. */
export async function setConsent(
  { config, db, clock }: GatewayHome,
  given: ConsentKey,
  yes: boolean,
): Promise<ConsentKey & { before: boolean | undefined }> {
  const dataIds = Object.keys(config.model);
  const dataId = dataIds.find((id) => fold(id) === fold(given.dataId));
  if (dataId === undefined) {
    throw new SekishoError(
      'input-invalid',
      `${quote(given.dataId)} is no data ID of the model. ${suggest(given.dataId, dataIds)}`,
    );
  }
  const key = {
    dataId,
    type: readArgument('The type', given.type, parseName),
    owner: readArgument('The owner', given.owner, parseOwnerId),
  };
  return { ...key, before: await recordOwnDecision(db, key, yes, clock()) };
}
