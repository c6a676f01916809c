import pg from 'pg';
import { Failover } from './failover.js';
import { PostgresClient, type ServerSettings } from './postgres-client.js';
import type { PostgresTarget } from './url/postgres.js';
import { ConnectionRefusal } from './url/split.js';

export interface PoolSettings extends Omit<pg.PoolConfig, 'onConnect'> {
  /** Shared out among the servers. */
  connectionTimeoutMillis: number;
  /** Runs once on each new connection. */
  prepare?: (client: PostgresClient) => Promise<void>;
}

/** What a server must say to be of each kind that `target_session_attrs` names. */
const TESTS = {
  'read-write': "current_setting('transaction_read_only') = 'off'",
  'read-only': "current_setting('transaction_read_only') = 'on'",
  primary: 'not pg_is_in_recovery()',
  standby: 'pg_is_in_recovery()',
};

/** Connections to whichever of a database's servers answers. */
export class PostgresPool {
  readonly #servers: Failover<pg.Pool>;

  constructor(target: PostgresTarget, home: string, { prepare, ...settings }: PoolSettings) {
    const { servers, sessionKind = 'any', connectTimeoutMs = Infinity } = target;
    const connectionTimeoutMillis = Math.min(connectTimeoutMs, settings.connectionTimeoutMillis / servers.length);
    const kinds = sessionKind === 'prefer-standby' ? (['standby', 'any'] as const) : [sessionKind];
    const pools = kinds.flatMap((kind) =>
      servers.map((server) => {
        const ofServer: ServerSettings = { ...settings, connectionTimeoutMillis, target, server, home };
        const onConnect = async (client: PostgresClient): Promise<void> => {
          if (kind !== 'any') await checkKind(client, kind);
          await prepare?.(client);
        };
        const all = { ...ofServer, Client: PostgresClient, onConnect } as unknown as pg.PoolConfig;
        return new pg.Pool(all).on('error', () => undefined);
      }),
    );
    this.#servers = new Failover(pools);
  }

  connect(): Promise<pg.PoolClient> {
    return this.#servers.connect((pool) => pool.connect());
  }

  async end(): Promise<void> {
    await Promise.all(this.#servers.pools.map((pool) => pool.end()));
  }
}

async function checkKind(client: PostgresClient, kind: keyof typeof TESTS): Promise<void> {
  const query = { text: `select 1 where ${TESTS[kind]}`, query_timeout: client.settings.connectionTimeoutMillis };
  if ((await client.query(query)).rowCount === 0)
    throw new ConnectionRefusal(`No server that answers is ${kind}. Check the hosts, and target_session_attrs`);
}

/** A list for `select` that makes these settings: until the transaction ends if `local`, or else for the session. */
export function setConfigs(settings: Record<string, string>, local: boolean): string {
  return Object.entries(settings)
    .map(([name, value]) => `set_config(${pg.escapeLiteral(name)}, ${pg.escapeLiteral(value)}, ${local})`)
    .join(', ');
}
