import { type Static, Type } from '@sinclair/typebox';
import { CONSOLE_ROLES } from './access.js';
import { choice, Flag, Nothing, type Route, takes, Text, Words } from './route.js';

const Session = Type.Object({
  party: Type.Object({ role: choice(['gateway', 'ca']), name: Text, country: Text }),
  hasProvider: Flag,
  features: Type.Array(Text, { description: 'Which of the optional pages this party has.' }),
  signedIn: Type.Array(Type.Object({ role: choice(CONSOLE_ROLES), subject: Text })),
});
export type ConsoleSession = Static<typeof Session>;

export const SESSION_ROUTES = {
  'GET /api/session': {
    summary: 'Whose console this is, and in which roles the browser is signed in',
    roles: [],
    input: Nothing,
    output: Session,
  },
  'POST /api/session': {
    summary: 'Trade a one-time link for a session',
    roles: [],
    input: takes({ link: Words }),
    output: Type.Object({ role: choice(CONSOLE_ROLES) }),
  },
  'POST /api/session/passkeys/options': {
    summary: "WebAuthn's options for an owner's sign-in",
    roles: [],
    input: Nothing,
    output: Type.Unsafe<object>({ type: 'object' }),
  },
  'POST /api/session/passkeys': {
    summary: "Trade a passkey's answer for an owner's session",
    roles: [],
    input: takes({ response: Type.Unsafe<object>({ type: 'object' }) }),
    output: Nothing,
  },
  'POST /api/session/end': { summary: 'Sign out of every role', roles: [], input: Nothing, output: Nothing },
  'GET /api/openapi.json': {
    summary: 'This description',
    roles: [],
    input: Nothing,
    output: Type.Object({ openapi: Text }),
  },
} as const satisfies Record<string, Route>;
