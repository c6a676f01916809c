import pg from 'pg';
import { codeOf, messageOf, SekishoError } from '../../protocol/errors.js';
import { PostgresClient, type ServerSettings } from './postgres-client.js';
import { ConnectionRefusal } from './url/split.js';

const SILENCE_MS = 10_000;

/** A server that is down, restarting, full of connections or stuck behind a lock is worth another try; other errors are ours. */
export function nameOutage(error: unknown): never {
  const outage =
    error instanceof pg.DatabaseError
      ? /^(?:08|57P0|53300|55P03|25P03)/.test(error.code ?? '')
      : (codeOf(error)?.startsWith('E') && !codeOf(error)?.startsWith('ERR_')) || /connect/i.test(messageOf(error));
  if (!outage && !(error instanceof ConnectionRefusal)) throw error;
  // Callers read this, so it does not say where the server is.
  throw new SekishoError(
    'store-unavailable',
    `The PostgreSQL database is not available (${codeOf(error) ?? 'no connection'}). Try again shortly.`,
    { cause: error },
  );
}

/**
 * A server that vanishes without a word would leave a query waiting for a quarter of an hour. No fixed deadline suits
 * both a commit and an index, so a second connection asks whether the server is still at work on it.
 */
export function watchQueries(client: PostgresClient, backend: number): void {
  const { settings, connection } = client;
  const query = client.query.bind(client) as (...given: unknown[]) => Promise<unknown>;
  const watched = (...given: unknown[]): Promise<unknown> => {
    let waiting = true;
    const check = async (): Promise<void> => {
      if (!(await isAtWork(backend, settings)) && waiting) connection.stream.destroy();
    };
    const timer = setInterval(() => void check(), SILENCE_MS);
    return query(...given)
      .catch(nameOutage)
      .finally(() => {
        waiting = false;
        clearInterval(timer);
      });
  };
  client.query = watched as typeof client.query;
}

async function isAtWork(backend: number, settings: ServerSettings): Promise<boolean> {
  const asking = new PostgresClient({ ...settings, query_timeout: 5000 });
  try {
    await asking.connect();
    return (
      (await asking.query("select 1 from pg_stat_activity where pid = $1 and state <> 'idle'", [backend])).rowCount ===
      1
    );
  } catch (error) {
    // A server that has no connection to spare is there all the same.
    return codeOf(error) === '53300';
  } finally {
    void asking.end().catch(() => undefined);
  }
}
