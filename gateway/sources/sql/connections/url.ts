import { ConnectionRefusal, isPostgresUrl, POSTGRES_FORM, splitUrl } from '../../../../runtime/database/url/split.js';

/** The schema of a source's `database` setting. */
export const DATABASE_URL = {
  type: 'string',
  pattern: `^(?:${POSTGRES_FORM}|(?:(?:mysql|mariadb)://|sqlite:).)`,
  description: 'a postgres://, mysql:// or mariadb:// URL, or sqlite:FILE',
};

export function databaseKindOf(url: string): 'sqlite' | 'postgres' | 'mysql' {
  if (url.startsWith('sqlite:')) return 'sqlite';
  return isPostgresUrl(url) ? 'postgres' : 'mysql';
}

/**
 * Why a URL cannot be read at all, for the check of settings. What its parameters ask for is judged on connecting,
 * so that a refusal there stops one source and not the gateway.
 */
export function urlFault(url: string): string | undefined {
  try {
    if (databaseKindOf(url) !== 'sqlite') splitUrl(url);
    return undefined;
  } catch (error) {
    if (error instanceof ConnectionRefusal) return `${error.message}.`;
    throw error;
  }
}
