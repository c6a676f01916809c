import type { IncomingMessage, ServerResponse } from 'node:http';
import { CONSOLE_ROLES, type ConsoleUser } from '../../protocol/console/access.js';
import type { Route } from '../../protocol/console/route.js';
import { SekishoError } from '../../protocol/errors.js';
import type { Clock } from '../../protocol/time.js';
import { type Credentials, SESSION_MS } from './credentials.js';

/** Says who is calling. A browser has a cookie for each role, so that one person can hold several at once. */
export class Sessions {
  readonly origin: string;

  constructor(
    url: string,
    private readonly credentials: Credentials,
    private readonly clock: Clock,
  ) {
    this.origin = new URL(url).origin;
  }

  async authorise(request: IncomingMessage, { roles, scope }: Route): Promise<ConsoleUser> {
    const { authorization } = request.headers;
    if (authorization !== undefined) {
      const token = await this.credentials.find('token', authorization.replace(/^Bearer +/i, ''));
      if (!token) throw new SekishoError('not-signed-in', 'The API token is unknown, revoked or expired.');
      if (scope !== undefined && token.scopes.includes(scope)) return token;
      throw new SekishoError(
        'not-permitted',
        scope ? `This route needs the scope "${scope}".` : 'No API token reaches this route.',
      );
    }
    this.checkSameSite(request);
    const held = await this.of(request);
    if (held.length === 0) throw new SekishoError('not-signed-in', 'Sign in first.');
    // A page says in which of its roles it acts. That only chooses among sessions that the browser holds.
    const acting = held.filter(({ role }) => role === (request.headers['sekisho-role'] ?? role));
    const permitted = roles.map((wanted) => acting.find(({ role }) => role === wanted)).find(Boolean);
    if (!permitted) throw new SekishoError('not-permitted', `This route is for: ${roles.join(', ')}.`);
    return permitted;
  }

  /** Cookies are SameSite, but another port of the same host counts as the same site. The origin does not. */
  checkSameSite({ method, headers }: IncomingMessage): void {
    const foreign = headers.origin === undefined ? method !== 'GET' : headers.origin !== this.origin;
    if (foreign || /site/.test(headers['sec-fetch-site'] ?? ''))
      throw new SekishoError('cross-site', `Only pages from ${this.origin} may call this. Programs need an API token.`);
  }

  async of(request: IncomingMessage): Promise<ConsoleUser[]> {
    const held = await Promise.all(
      CONSOLE_ROLES.map((role) => this.credentials.find('session', this.cookie(request, role))),
    );
    return held.filter((principal) => principal !== undefined);
  }

  async begin(request: IncomingMessage, response: ServerResponse, principal: ConsoleUser): Promise<void> {
    await this.credentials.spend('session', this.cookie(request, principal.role));
    this.setCookie(
      response,
      principal.role,
      await this.credentials.issue('session', principal, this.clock() + SESSION_MS),
      SESSION_MS,
    );
  }

  async end(request: IncomingMessage, response: ServerResponse): Promise<void> {
    for (const role of CONSOLE_ROLES) {
      if (await this.credentials.spend('session', this.cookie(request, role))) this.setCookie(response, role, '', 0);
    }
  }

  cookie({ headers }: IncomingMessage, purpose: string): string {
    const prefix = `${this.#nameOf(purpose)}=`;
    return (headers.cookie?.split(/; */).find((pair) => pair.startsWith(prefix)) ?? '').slice(prefix.length);
  }

  setCookie(response: ServerResponse, purpose: string, value: string, lifeMs: number, sameSite = 'Strict'): void {
    const secure = this.origin.startsWith('https') ? '; Secure' : '';
    response.appendHeader(
      'set-cookie',
      `${this.#nameOf(purpose)}=${value}; Path=/; Max-Age=${lifeMs / 1000}; HttpOnly; SameSite=${sameSite}${secure}`,
    );
  }

  /** Browsers share a host's cookies among its ports, so the port is part of the name. */
  #nameOf(purpose: string): string {
    return `${this.origin.startsWith('https') ? '__Host-' : ''}sekisho${new URL(this.origin).port}-${purpose}`;
  }
}
