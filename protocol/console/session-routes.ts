import { choice, closed, described, extensible, FLAG, listOf, type Static, TEXT, typed } from '../input/schema.js';
import { CONSOLE_ROLES } from './access.js';
import { NOTHING, type Route, WORDS } from './route.js';

const Session = extensible({
  party: extensible({ role: choice(['gateway', 'ca']), name: TEXT, country: TEXT }),
  hasProvider: FLAG,
  features: described(listOf(TEXT), 'Which of the optional pages this party has.'),
  signedIn: listOf(extensible({ role: choice(CONSOLE_ROLES), subject: TEXT })),
});
export type ConsoleSession = Static<typeof Session>;

export const SESSION_ROUTES = {
  'GET /api/session': {
    summary: 'Whose console this is, and in which roles the browser is signed in',
    roles: [],
    input: NOTHING,
    output: Session,
  },
  'POST /api/session': {
    summary: 'Trade a one-time link for a session',
    roles: [],
    input: closed({ link: WORDS }),
    output: extensible({ role: choice(CONSOLE_ROLES) }),
  },
  'POST /api/session/passkeys/options': {
    summary: "WebAuthn's options for an owner's sign-in",
    roles: [],
    input: NOTHING,
    output: typed<object>({ type: 'object' }),
  },
  'POST /api/session/passkeys': {
    summary: "Trade a passkey's answer for an owner's session",
    roles: [],
    input: closed({ response: typed<object>({ type: 'object' }) }),
    output: NOTHING,
  },
  'POST /api/session/end': { summary: 'Sign out of every role', roles: [], input: NOTHING, output: NOTHING },
  'GET /api/openapi.json': {
    summary: 'This description',
    roles: [],
    input: NOTHING,
    output: extensible({ openapi: TEXT }),
  },
} as const satisfies Record<string, Route>;
