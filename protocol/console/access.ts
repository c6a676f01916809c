export const CONSOLE_ROLES = ['admin', 'regulator', 'owner'] as const;
export type ConsoleRole = (typeof CONSOLE_ROLES)[number];

/** What an API token may be given. */
export const SCOPES = {
  consent: "read and record any owner's decisions",
  owners: 'export and erase any owner',
  devices: "list, add and revoke any owner's devices",
  policy: 'read, preview, apply and roll back tables',
  grants: 'list and revoke grants',
  certificates: 'approve, reject and revoke at a CA',
  reports: 'read the matrix, flows, traffic, health and the log',
} as const;
export type Scope = keyof typeof SCOPES;

/** Who is calling a console's route. */
export interface ConsoleUser {
  role: ConsoleRole | 'token';
  /** An owner's id; else the name of the person or the token. */
  subject: string;
  scopes: Scope[];
}

/** How logs and the policy's history name a caller. An owner's id stays out of both. */
export function actorOf({ role, subject }: ConsoleUser): string {
  return role === 'owner' ? 'the owner' : `${role} ${subject}`;
}
