import { join } from 'node:path';
import type { GatewayHome } from '../gateway/app/home.js';
import { recordAction } from '../gateway/audit/log.js';
import { readOwner } from '../gateway/consent/arguments.js';
import { roleOf } from '../home/config.js';
import { HOME_FILES } from '../home/files.js';
import { ANCHOR_FILE, type Authority } from '../privacy-ca/home.js';
import { recordDecision } from '../privacy-ca/log.js';
import type { ConsoleRole } from '../protocol/console/access.js';
import { quote, SekishoError } from '../protocol/errors.js';
import { InputError } from '../protocol/input/issues.js';
import { Credentials, LINK_MS } from '../runtime/console/credentials.js';
import { atCa, atGateway } from './homes.js';
import { note } from './output/print.js';

interface ConsoleHome {
  url: string;
  credentials: Credentials;
  hasOwners: boolean;
  /** What a browser must be given to trust it, where it serves with the party's own certificate. */
  anchorFile?: string;
  /** Into the gateway's or the CA's log. */
  record(action: string, details: { name: string; scopes?: string[] } | { role: string }): Promise<void>;
}

export function atConsole<T>(home: string, work: (opened: ConsoleHome) => Promise<T>): Promise<T> {
  const use = (
    { config, db, clock }: Authority | GatewayHome,
    rest: Pick<ConsoleHome, 'hasOwners' | 'record'>,
  ): Promise<T> => {
    if (!config.console) {
      const message = 'This home has no console. Add "console: { url: https://host:port }" here, and serve it again.';
      throw new InputError([{ file: join(home, HOME_FILES.config), message }]);
    }
    const { origin, protocol } = new URL(config.console.url);
    const anchor = join(home, config.role === 'ca' ? ANCHOR_FILE : `trust/${config.country}.pem`);
    return work({
      url: origin,
      anchorFile: protocol === 'https:' && !config.console.tls ? anchor : undefined,
      credentials: new Credentials(db, clock),
      ...rest,
    });
  };
  return roleOf(home) === 'ca'
    ? atCa(home, (ca) =>
        use(ca, {
          hasOwners: false,
          record: (action, details) =>
            recordDecision(ca, action, 'name' in details ? details.name : details.role, details),
        }),
      )
    : atGateway(home, (gateway) =>
        use(gateway, {
          hasOwners: true,
          record: (action, details) => recordAction(gateway, gateway.db, action, details),
        }),
      );
}

/** Reads admin, regulator or owner:ID. */
export function readAs(text: string, { hasOwners }: ConsoleHome): { role: ConsoleRole; owner?: string } {
  if (text === 'admin' || text === 'regulator') return { role: text };
  if (hasOwners && text.startsWith('owner:')) return { role: 'owner', owner: readOwner(text.slice('owner:'.length)) };
  throw new SekishoError(
    'input-invalid',
    `--as takes admin or regulator${hasOwners ? ', or owner:ID' : ' at a CA'}, not ${quote(text)}.`,
  );
}

/** The secret is in the fragment, which a browser sends to no server and no log. */
export function makeLink(home: string, as: string, name = 'with a link'): Promise<string> {
  return atConsole(home, async (opened) => {
    const { role, owner } = readAs(as, opened);
    await opened.record('issue-link', { role });
    if (opened.anchorFile) note(`A browser will warn until it has imported ${opened.anchorFile} as an authority.`);
    return `${opened.url}/#/link/${await opened.credentials.issue('link', { role, subject: owner ?? name, scopes: [] }, Date.now() + LINK_MS)}`;
  });
}
