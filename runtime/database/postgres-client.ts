import { isIP } from 'node:net';
import type { ConnectionOptions } from 'node:tls';
import pg from 'pg';
import { passwordInFile } from './url/libpq-files.js';
import type { PostgresServer, PostgresTarget } from './url/postgres.js';
import { ConnectionRefusal } from './url/split.js';
import { loadTls, locate } from './url/tls.js';

/** One server of a database, and how to connect to it. */
export interface ServerSettings extends pg.ClientConfig {
  target: PostgresTarget;
  server: PostgresServer;
  /** Where relative paths start. */
  home: string;
}

/** A connection that follows its target in everything. The driver itself reads no URL, and no variable has a say here. */
export class PostgresClient extends pg.Client {
  declare private readonly connectionParameters: { options?: string; replication?: string };
  readonly #tls: ConnectionOptions;
  #signIn = { method: 'none', bound: false };

  constructor(readonly settings: ServerSettings) {
    const { target, server } = settings;
    const { host, address, port } = server;
    const tls = { host, servername: isIP(host) ? undefined : host, rejectUnauthorized: true };
    super({
      ...settings,
      host: address,
      port,
      database: target.database,
      user: target.user,
      password: () => this.#password(),
      application_name: target.applicationName,
      ssl: server.tls ? tls : false,
      sslnegotiation: target.directTls ? 'direct' : 'postgres',
      enableChannelBinding: server.tls && (target.channelBinding ?? 'disable') !== 'disable',
    });
    this.#tls = tls;
    Object.assign(this.connectionParameters, { options: target.options, replication: undefined });
    const asked = (method: string, bound = false): void => void (this.#signIn = { method, bound });
    this.connection
      .on('authenticationCleartextPassword', () => asked('password'))
      .on('authenticationMD5Password', () => asked('md5'))
      .on('authenticationSASL', ({ mechanisms }: { mechanisms: string[] }) =>
        asked('scram-sha-256', mechanisms.includes('SCRAM-SHA-256-PLUS')),
      );
    // A connection that breaks also fails its query, and that is where it is dealt with.
    this.on('error', () => undefined);
  }

  override connect(): Promise<pg.Client>;
  override connect(callback: (error: Error) => void): void;
  override connect(callback?: (error: Error) => void): Promise<pg.Client> | void {
    const connecting = this.#connect();
    if (!callback) return connecting;
    connecting.then(() => (callback as () => void)(), callback);
  }

  async #connect(): Promise<pg.Client> {
    const { server, home } = this.settings;
    // For each connection, so that a renewed certificate is taken up.
    if (server.tls) Object.assign(this.#tls, loadTls(server.tls, home));
    try {
      await super.connect();
      this.#checkSignIn();
      return this;
    } catch (error) {
      this.connection.stream.destroy();
      throw error;
    }
  }

  #password(): string {
    this.#checkSignIn();
    const { target, server, home } = this.settings;
    const { host, port } = server;
    const hosts = host.startsWith('/') ? [host, 'localhost'] : [host];
    const password =
      target.password ??
      passwordInFile(locate(target.passwordFile, home), [hosts, [String(port)], [target.database], [target.user]]);
    if (password) return password;
    throw new ConnectionRefusal(
      'The server asks for a password, and none is given. Put it in a file, such as ~/.pgpass',
    );
  }

  #checkSignIn(): void {
    const { channelBinding, signInMethods } = this.settings.target;
    const { method, bound } = this.#signIn;
    if (!signInMethods.includes(method))
      throw new ConnectionRefusal(`The server signs this user in by "${method}", which require_auth does not allow`);
    if (channelBinding === 'require' && !bound)
      throw new ConnectionRefusal(
        'The server offers no channel binding. Use scram-sha-256 there, or remove channel_binding',
      );
  }
}
