import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import express, { type Request, type Response, type Router } from 'express';
import type { Identity } from '../../protocol/certificates/certificate.js';
import { actorOf, type ConsoleRole } from '../../protocol/console/access.js';
import {
  type Download,
  type Handlers,
  type InputOf,
  type OutputOf,
  type Route,
  UPLOAD_BYTES,
} from '../../protocol/console/route.js';
import { SESSION_ROUTES } from '../../protocol/console/session-routes.js';
import { SekishoError } from '../../protocol/errors.js';
import { Schema } from '../../protocol/input/schema.js';
import { LIMITS } from '../../protocol/limits.js';
import { lookUp } from '../../protocol/names.js';
import type { Clock } from '../../protocol/time.js';
import { readBody } from '../../protocol/transport/body.js';
import { createHandler } from '../https/routes.js';
import { listenForWeb } from '../https/web-listener.js';
import type { Log } from '../log.js';
import type { Lifetime } from '../service.js';
import { Credentials } from './credentials.js';
import { addOidcRoutes } from './oidc.js';
import { describeRoutes } from './openapi.js';
import { Sessions } from './sessions.js';
import type { ConsoleSettings } from './settings.js';

const PAGES = join(dirname(createRequire(import.meta.url).resolve('sekisho-gateway')), '../console');

const SECURITY_HEADERS = {
  'content-security-policy':
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'",
  'cross-origin-opener-policy': 'same-origin',
  'cross-origin-resource-policy': 'same-origin',
  'referrer-policy': 'same-origin',
};

export interface ConsoleHost<Routes extends Record<string, Route>> {
  home: string;
  config: { role: 'gateway' | 'ca'; name: string; country: string; console?: ConsoleSettings };
  db: { readonly isTransaction: boolean };
  clock: Clock;
  log: Log;
  routes: Routes;
  handlers: Handlers<Routes>;
  /** The party's own key and certificate, as they are now. */
  credentials: () => Identity['credentials'];
  /** Which of the optional pages it has. */
  features?: string[];
  readOwner?: (text: string) => string;
  /** Where owners can sign in with a passkey. */
  passkeys?: { options(): Promise<object>; ownerOf(response: object): Promise<string> };
}

/** Serves a party's pages and their routes, on a port of their own: the party's main one asks browsers for a certificate. */
export async function serveConsole<Routes extends Record<string, Route>>(
  host: ConsoleHost<Routes>,
  lifetime: Lifetime,
): Promise<void> {
  const { config, db, clock, log } = host;
  const settings = config.console;
  if (!settings) return;
  const credentials = new Credentials(db, clock);
  const sessions = new Sessions(settings.url, credentials, clock);

  const routes = express.Router({ caseSensitive: true, strict: true });
  routes.use((_request, response, next) => {
    response.set(SECURITY_HEADERS);
    next();
  });
  addSessionRoutes(routes, host, sessions, credentials);
  for (const [name, route] of Object.entries(host.routes)) {
    mount(routes, name, route, async (request, read) => {
      const caller = await sessions.authorise(request, route);
      const output = await host.handlers[name]!((await read()) as never, caller);
      if (request.method !== 'GET') log.info({ route: name, by: actorOf(caller) }, 'console request');
      return output;
    });
  }
  if (settings.oidc) await addOidcRoutes(routes, settings.oidc, { ...host, sessions });
  routes.use(express.static(PAGES, { cacheControl: false, redirect: false }));

  await listenForWeb(
    host,
    { ...settings, label: 'console', requestMs: 120_000 },
    createHandler(log, (all) => all.use(routes)),
    lifetime,
  );
}

function addSessionRoutes(
  routes: Router,
  {
    config,
    routes: own,
    features = [],
    passkeys,
  }: Pick<ConsoleHost<Record<string, Route>>, 'config' | 'routes' | 'features' | 'passkeys'>,
  sessions: Sessions,
  credentials: Credentials,
): void {
  type Open = typeof SESSION_ROUTES;
  const { role, name, country } = config;
  const noPasskeys = (): Promise<never> =>
    Promise.reject(new SekishoError('not-found', 'This console takes no passkeys.'));
  const handlers: {
    [Name in keyof Open]: (
      input: InputOf<Open[Name]>,
      request: Request,
      response: Response,
    ) => Promise<OutputOf<Open[Name]>>;
  } = {
    'GET /api/session': async (_input, request) => ({
      party: { role, name, country },
      features,
      hasProvider: config.console?.oidc !== undefined,
      signedIn: (await sessions.of(request)).map((held) => ({ role: held.role as ConsoleRole, subject: held.subject })),
    }),
    async 'POST /api/session'({ link }, request, response) {
      const principal = await credentials.spend('link', link);
      if (!principal)
        throw new SekishoError('not-signed-in', 'This link has been used, or has ended. Ask for a new one.');
      await sessions.begin(request, response, principal);
      return { role: principal.role as ConsoleRole };
    },
    'POST /api/session/passkeys/options': () => passkeys?.options() ?? noPasskeys(),
    async 'POST /api/session/passkeys'(input, request, response) {
      const subject = await (passkeys?.ownerOf(input.response) ?? noPasskeys());
      await sessions.begin(request, response, { role: 'owner', subject, scopes: [] });
      return {};
    },
    'POST /api/session/end': (_input, request, response) => sessions.end(request, response).then(() => ({})),
    'GET /api/openapi.json': () =>
      Promise.resolve(describeRoutes({ ...SESSION_ROUTES, ...own }, `Sekisho console: ${name}`, sessions.origin)),
  };
  for (const [path, route] of Object.entries(SESSION_ROUTES)) {
    mount(routes, path, route, async (request, read, response) => {
      if (request.method !== 'GET') sessions.checkSameSite(request);
      return handlers[path as keyof Open]((await read()) as never, request, response);
    });
  }
}

/** `read` gives the checked input. It is left to `answer`, so that no upload is taken from a stranger. */
function mount(
  routes: Router,
  name: string,
  route: Route,
  answer: (request: Request, read: () => Promise<unknown>, response: Response) => Promise<unknown>,
): void {
  const [method, path = ''] = name.split(' ');
  const schema = new Schema('request', route.input);
  const read = async (request: Request): Promise<unknown> => {
    if (method !== 'GET')
      return schema.parse(await readBody(request, route.upload ? 1.5 * UPLOAD_BYTES : LIMITS.requestBytes));
    const typed = (key: string, text: unknown): unknown =>
      lookUp(route.input.properties, key)?.['type'] === 'integer' && /^\d+$/.test(String(text)) ? Number(text) : text;
    return schema.check(
      Object.fromEntries(Object.entries(request.query).map(([key, text]) => [key, typed(key, text)])),
    );
  };
  routes[method === 'GET' ? 'get' : 'post'](path, async (request, response) => {
    const output = await answer(request, () => read(request), response);
    if (typeof route.output !== 'string') return void response.json(output);
    const { name: fileName, body } = output as Download;
    response.attachment(fileName).type(route.output);
    if (typeof body === 'string' || body instanceof Uint8Array) response.end(body);
    // A failure now can only cut the download short, which the browser reports.
    else await pipeline(body, response).catch(() => undefined);
  });
}
