/** Data IDs, field names and application types. The leading `_` is left free for `_gateway` and `_country`. */
export const IDENTIFIER = {
  type: 'string',
  pattern: '^[\\p{L}\\p{N}][\\p{L}\\p{M}\\p{N}_.-]{0,63}$',
  description: 'up to 64 letters, digits, "_", "." or "-", starting with a letter or digit',
} as const;

/** A party's name. It is also the name of a folder and a path segment. */
export const PARTY_NAME = {
  type: 'string',
  pattern: '^[\\p{L}\\p{N}](?:[^\\p{C}/\\\\]{0,62}[^\\p{C}/\\\\\\s])?$',
  description: 'up to 64 characters without slashes, starting with a letter or digit',
} as const;

export const COUNTRY = { type: 'string', pattern: '^[A-Z]{2}$', description: 'a country code such as JP' } as const;

/** The form in which names from tables are compared: letter case, width and stray spaces make no difference. */
export function fold(name: string): string {
  return name.normalize('NFKC').trim().replace(/\s+/g, ' ').toLowerCase();
}

/** Looks a user's name up in a plain object, where "constructor" must find nothing. */
export function lookUp<T>(record: Readonly<Record<string, T>>, name: string): T | undefined {
  return Object.hasOwn(record, name) ? record[name] : undefined;
}

export const HTTPS_URL = {
  type: 'string',
  pattern: '^https://[^/?#@\\s]+/?$',
  description: 'an address of the form https://host:port',
} as const;
