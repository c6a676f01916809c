import { OWNER_FIELD } from '../../../protocol/model.js';
import type { OwnerColumn } from '../../consent/known-owners.js';
import type { GatewayDatabase } from '../../database/schema.js';
import { loadsWithOwners } from './loaded-table.js';
import { columnName } from './row-tables.js';

/** Where the loads that are being served, the owner list included, keep their owners. */
export async function loadedOwnerColumns(db: GatewayDatabase): Promise<OwnerColumn[]> {
  return (await loadsWithOwners(db))
    .filter(({ current }) => current)
    .map(({ table: { table, fields } }) => ({
      table,
      column: columnName(fields.findIndex(({ name }) => name === OWNER_FIELD)),
    }));
}
