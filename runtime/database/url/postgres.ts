import { existsSync } from 'node:fs';
import { homedir, userInfo } from 'node:os';
import { join } from 'node:path';
import { serviceParameters } from './libpq-files.js';
import { ConnectionRefusal, hostsOf, keyOf, type Parameter, splitUrl, valueOf } from './split.js';
import { checkUnknown, readTlsRequest, type TlsMaterial, type TlsRequest } from './tls-parameters.js';

export interface PostgresServer {
  /** A name, an IP address, or the folder of a socket. A certificate must be for it. */
  host: string;
  /** Where to connect. It differs from `host` only with `hostaddr`. */
  address: string;
  port: number;
  /** Undefined for clear text. */
  tls: TlsMaterial | undefined;
}

/** All that a URL, its service and the environment say about a PostgreSQL database. */
export interface PostgresTarget {
  /** In the order in which they are tried. */
  servers: PostgresServer[];
  database: string;
  user: string;
  password: string | undefined;
  passwordFile: string;
  applicationName: string;
  /** Switches for the server, as in `-c search_path=clinic`. */
  options: string | undefined;
  /** Settings of the server that were given as parameters. */
  settings: Record<string, string>;
  connectTimeoutMs: number | undefined;
  sessionKind: (typeof SESSION_KINDS)[number] | undefined;
  directTls: boolean;
  channelBinding: 'disable' | 'prefer' | 'require' | undefined;
  /** The ways of signing in that `require_auth` allows. */
  signInMethods: string[];
}

const SESSION_KINDS = ['any', 'read-write', 'read-only', 'primary', 'standby', 'prefer-standby'] as const;
const SIGN_IN_METHODS = ['none', 'password', 'md5', 'scram-sha-256', 'gss', 'sspi', 'oauth'];
const TIMEOUTS = ['statement_timeout', 'lock_timeout', 'idle_in_transaction_session_timeout'];

/** Each of these has a variable: PG and its key in upper case. */
const IN_ENVIRONMENT = `host hostaddr port user password passfile options targetsessionattrs channelbinding requireauth
  requirepeer gssencmode sslmode requiressl sslrootcert sslcert sslkey sslcrl sslcrldir sslnegotiation
  sslminprotocolversion sslmaxprotocolversion loadbalancehosts`.split(/\s+/);
const VARIABLES = {
  ...Object.fromEntries(IN_ENVIRONMENT.map((key) => [key, `PG${key.toUpperCase()}`])),
  dbname: 'PGDATABASE',
  connecttimeout: 'PGCONNECT_TIMEOUT',
};

/** Parameters of libpq, node-postgres, JDBC and Prisma that have no effect here, and none on encryption. */
const PASSED_OVER = `clientencoding fallbackapplicationname keepalives keepalivesidle keepalivesinterval keepalivescount
  tcpusertimeout replication krbsrvname gsslib gssdelegation sslcompression sslsni sslcertmode minprotocolversion
  maxprotocolversion uselibpqcompat binary querytimeout keepalive max schema currentschema pgbouncer connectionlimit
  pooltimeout sockettimeout logintimeout statementcachesize preparethreshold tcpkeepalive readonly timezone charset`;

const KNOWN = [
  ...Object.keys(VARIABLES),
  ...TIMEOUTS.map(keyOf),
  ...PASSED_OVER.split(/\s+/),
  'database',
  'service',
  'applicationname',
];

/** Where the packages of each system put the server's socket. */
const SOCKET_FOLDER = process.platform === 'linux' ? '/var/run/postgresql' : '/tmp';

/** Reads a URL, or libpq's `name=value` form. What it leaves out comes from its service, then from the environment. */
export function readPostgresUrl(url: string, environment: NodeJS.ProcessEnv): PostgresTarget {
  const own = splitUrl(url);
  const service = valueOf(own, 'service') ?? environment['PGSERVICE'];
  const fromService = service ? serviceParameters(service, environment) : [];
  const fromEnvironment = Object.entries(VARIABLES).flatMap(([key, name]) =>
    environment[name] ? [{ key, label: `The variable ${name}`, value: environment[name] }] : [],
  );
  const all = [...fromEnvironment, ...fromService, ...own];
  const channelBinding = choiceOf(all, 'channelbinding', ['disable', 'prefer', 'require']);
  const directTls = choiceOf(all, 'sslnegotiation', ['postgres', 'direct']) === 'direct';
  const tls = tlsOf([fromService, own], fromEnvironment, channelBinding === 'require' || directTls);
  // PGSSLMODE=disable does not settle what an unknown parameter of the URL asks for.
  checkUnknown([...fromService, ...own], KNOWN, tls.mode === 'off' ? readTlsRequest(own).mode : tls.mode);
  const servers = serversOf(all, tls);
  refuseUnsupported(all, servers);
  const user = valueOf(all, 'user') ?? (environment['USER'] || userInfo().username);
  const seconds = Number(valueOf(all, 'connecttimeout'));
  return {
    servers: choiceOf(all, 'loadbalancehosts', ['disable', 'random']) === 'random' ? rotated(servers) : servers,
    database: valueOf(all, 'dbname', 'database') ?? user,
    user,
    password: valueOf(all, 'password'),
    passwordFile: valueOf(all, 'passfile') ?? join(homedir(), '.pgpass'),
    applicationName: valueOf(all, 'applicationname') ?? 'sekisho',
    options: valueOf(all, 'options'),
    settings: Object.fromEntries(
      TIMEOUTS.flatMap((name) =>
        all.filter(({ key, value }) => key === keyOf(name) && value).map(({ value }) => [name, value]),
      ),
    ),
    connectTimeoutMs: seconds > 0 ? seconds * 1000 : undefined,
    sessionKind: choiceOf(all, 'targetsessionattrs', SESSION_KINDS),
    directTls,
    channelBinding,
    signInMethods: signInMethodsOf(valueOf(all, 'requireauth')),
  };
}

/** The last of `written` that says anything of TLS decides. Only if none does, the environment does. */
function tlsOf(written: Parameter[][], environment: Parameter[], needed: boolean): TlsRequest {
  const requests = written.map(readTlsRequest);
  const said = requests.findLast(({ mode }) => mode)?.mode;
  const inherited = readTlsRequest(environment.filter(({ key }) => !said || !/^(?:sslmode|requiressl)$/.test(key)));
  // A variable holds for all of a machine's databases, so it does not rule out the one behind a socket.
  const mode = said ?? (inherited.mode === 'required' ? 'wanted' : inherited.mode);
  if (needed && mode === 'off')
    throw new ConnectionRefusal('channel_binding=require and sslnegotiation=direct need TLS, which is switched off');
  const material = [inherited, ...requests].reduce<TlsMaterial>((all, one) => ({ ...all, ...one.material }), {});
  return { mode: needed ? 'required' : mode, material };
}

function serversOf(all: Parameter[], { mode, material }: TlsRequest): PostgresServer[] {
  const [names, addresses] = [valueOf(all, 'host'), valueOf(all, 'hostaddr')?.split(',')];
  const hosts = hostsOf(names ?? addresses?.join(), valueOf(all, 'port'), 5432);
  if (addresses && addresses.length !== hosts.length)
    throw new ConnectionRefusal('Give as many addresses in hostaddr as there are hosts');
  const tls = mode === 'wanted' || mode === 'required' ? material : undefined;
  return hosts.flatMap(({ host, port }, index): PostgresServer[] => {
    const address = addresses?.[index] || host;
    if (address === '') {
      const hasSocket = !tls && existsSync(join(SOCKET_FOLDER, `.s.PGSQL.${port}`));
      return [...(hasSocket ? [SOCKET_FOLDER] : []), 'localhost'].map((one) => ({
        host: one,
        address: one,
        port,
        tls,
      }));
    }
    if (address.startsWith('@'))
      throw new ConnectionRefusal(
        'An abstract socket ("@name") is not supported. Give the folder of a socket, or a host',
      );
    if (!address.startsWith('/')) return [{ host: host || address, address, port, tls }];
    if (mode === 'required')
      throw new ConnectionRefusal("PostgreSQL has no TLS on a socket. Give the server's name, or do not ask for TLS");
    return [{ host, address, port, tls: undefined }];
  });
}

/** Each of these asks for a protection that cannot be given. */
function refuseUnsupported(all: Parameter[], servers: PostgresServer[]): void {
  if (choiceOf(all, 'gssencmode', ['disable', 'prefer', 'require']) === 'require')
    throw new ConnectionRefusal('GSSAPI encryption is not supported. Write sslmode=verify-full in place of gssencmode');
  if (valueOf(all, 'sslcrldir') && servers.some(({ tls }) => tls))
    throw new ConnectionRefusal('sslcrldir is not supported. Put the lists in one file, and name it with sslcrl');
  if (valueOf(all, 'requirepeer') && servers.some(({ address }) => address.startsWith('/')))
    throw new ConnectionRefusal(
      "requirepeer is not supported. Remove it, and let only the server write to the socket's folder",
    );
}

function signInMethodsOf(list: string | undefined): string[] {
  if (list === undefined) return SIGN_IN_METHODS;
  const excludes = list.startsWith('!');
  const named = list.split(',').map((method) => (excludes ? method.replace(/^!/, '') : method));
  if (!named.every((method) => SIGN_IN_METHODS.includes(method)))
    throw new ConnectionRefusal(`require_auth must list some of: ${SIGN_IN_METHODS.join(', ')}`);
  return SIGN_IN_METHODS.filter((method) => named.includes(method) !== excludes);
}

function choiceOf<const T extends string>(all: Parameter[], key: string, choices: readonly T[]): T | undefined {
  const given = all.findLast((parameter) => parameter.key === key);
  const choice = choices.find((one) => one === given?.value.toLowerCase());
  if (given?.value && !choice) throw new ConnectionRefusal(`${given.label} must be one of: ${choices.join(', ')}`);
  return choice;
}

/** The same servers, starting from a random one. */
function rotated(servers: PostgresServer[]): PostgresServer[] {
  const first = Math.floor(Math.random() * servers.length);
  return [...servers.slice(first), ...servers.slice(0, first)];
}
