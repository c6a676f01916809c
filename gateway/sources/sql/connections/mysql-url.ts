import { existsSync } from 'node:fs';
import mysql, { type PoolOptions } from 'mysql2';
import {
  ConnectionRefusal,
  hostsOf,
  keyOf,
  type Parameter,
  splitUrl,
  valueOf,
} from '../../../../runtime/database/url/split.js';
import { checkUnknown, readTlsRequest, type TlsMaterial } from '../../../../runtime/database/url/tls-parameters.js';

export interface MysqlServer {
  /** A certificate must be for this name or IP address, also where the connection is through a socket. */
  host: string;
  port: number;
  socketPath?: string;
}

export interface MysqlTarget {
  /** In the order in which they are tried. */
  servers: MysqlServer[];
  /** Undefined for clear text. */
  tls: TlsMaterial | undefined;
  /** The only settings of the driver that a URL can make. */
  options: PoolOptions;
}

const SOCKET = ['socket', 'socketpath', 'unixsocket', 'localsocket'];
const DATABASE = ['dbname', 'database', 'db'];
const TEXTS = ['user', 'password', 'password1', 'password2', 'password3', 'serverPublicKey'];
const FLAGS = ['compress', 'insecureAuth', 'enableCleartextPlugin', 'allowPublicKeyRetrieval'];

/** Parameters of the usual clients that have no effect here, since values and limits must not depend on a URL. */
const PASSED_OVER = `charset charsetnumber collation defaultcharacterset characterencoding useunicode encoding timezone
  servertimezone connectiontimezone loc parsetime datestrings jsonstrings supportbignumbers bignumberstrings decimalnumbers
  typecast nesttables rowsasarray namedplaceholders stringifyobjects nobackslashescapes zerodatetimebehavior tinyint1isbit
  multiplestatements multistatements allowmultiqueries localinfile allowlocalinfile allowloadlocalinfile allowallfiles
  infilestreamfactory flags debug trace disableeval pipelining connectattributes connecttimeout timeout sockettimeout
  readtimeout writetimeout pooltimeout pool connectionlimit queuelimit waitforconnections maxidle idletimeout
  resetonrelease gracefulend enablekeepalive keepaliveinitialdelay maxpreparedstatements maxallowedpacket reconnect
  autoreconnect autocommit protocol localaddress`;

const KNOWN = ['host', 'port', ...SOCKET, ...DATABASE, ...[...TEXTS, ...FLAGS].map(keyOf), ...PASSED_OVER.split(/\s+/)];

/** Where Debian's and Red Hat's packages put the server's socket. */
const USUAL_SOCKETS = ['/run/mysqld/mysqld.sock', '/var/lib/mysql/mysql.sock'];

export function readMysqlUrl(url: string, environment: NodeJS.ProcessEnv): MysqlTarget {
  const parameters = splitUrl(url).flatMap(respellTls);
  const { mode, material } = readTlsRequest(parameters);
  checkUnknown(parameters, KNOWN, mode);
  const flag = (name: string): boolean => /^(?:true|1)$/i.test(valueOf(parameters, keyOf(name)) ?? '');
  return {
    servers: serversOf(parameters, environment),
    tls: mode === undefined || mode === 'off' ? undefined : material,
    options: {
      database: valueOf(parameters, ...DATABASE),
      ...Object.fromEntries(TEXTS.map((name) => [name, valueOf(parameters, keyOf(name))])),
      ...Object.fromEntries(FLAGS.map((name) => [name, flag(name)])),
    },
  };
}

/** mysql2 has two ways of its own to ask for TLS: a flag, and the name of a built-in list of CAs. */
function respellTls(parameter: Parameter): Parameter[] {
  const { key, value } = parameter;
  const required = { ...parameter, key: 'sslmode', value: 'required' };
  if (key === 'flags' && /(?<![-\w])ssl/i.test(value)) return [required];
  if (key !== 'ssl' || !/^"?Amazon[ +]RDS"?$/.test(value)) return [parameter];
  const { ConnectionConfig } = mysql as unknown as {
    ConnectionConfig: { getSSLProfile(name: string): { ca: string[] } };
  };
  return [required, { ...parameter, key: 'sslca', value: ConnectionConfig.getSSLProfile('Amazon RDS').ca.join('\n') }];
}

function serversOf(parameters: Parameter[], environment: NodeJS.ProcessEnv): MysqlServer[] {
  const ports = valueOf(parameters, 'port');
  const socket = valueOf(parameters, ...SOCKET);
  const hosts = hostsOf(valueOf(parameters, 'host'), ports, 3306);
  if (socket !== undefined && hosts.length > 1) throw new ConnectionRefusal('Give either a socket or several hosts');
  return hosts.flatMap(({ host, port }): MysqlServer[] => {
    const local = { host: 'localhost', port };
    if (/^\.{0,2}\//.test(host)) return [{ ...local, socketPath: host }];
    if (host !== '' || socket !== undefined) return [{ host: host || 'localhost', port, socketPath: socket }];
    if (ports !== undefined) return [local];
    const named = environment['MYSQL_UNIX_PORT'];
    if (named) return [{ ...local, socketPath: named }];
    return [...USUAL_SOCKETS.filter((path) => existsSync(path)).map((socketPath) => ({ ...local, socketPath })), local];
  });
}
