import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { freePort } from '../../../cli/federation/layout.js';
import { connectTo, firstRow, makeCertificates, withVariables } from '../../support/database-urls.js';
import { Mariadb } from '../../support/mariadb.js';
import { needs } from '../../support/needs.js';
import { leaveToTestAll } from '../../support/parts.js';

const IS_TLS = "select variable_value <> '' from information_schema.session_status where variable_name = 'ssl_cipher'";
const READER = `reader:${encodeURIComponent(Mariadb.PASSWORD)}`;

describe('a connection to MariaDB', () => {
  leaveToTestAll();
  const servers = {} as Record<'named' | 'numbered' | 'withoutTls', Mariadb>;
  let home: string;
  const urlOf = (server: keyof typeof servers, host: string, query: string) =>
    `mysql://${READER}@${host}:${servers[server].port}/cloud?${query}`;
  const isTls = async (url: string) => Number((await firstRow(url, IS_TLS, { home }))[0]) === 1;

  before(async function () {
    needs(this, 'MariaDB');
    needs(this, 'openssl');
    home = makeCertificates({ named: 'DNS:localhost', numbered: 'IP:127.0.0.1', client: 'DNS:client' });
    for (const name of ['named', 'numbered'])
      servers[name] = await Mariadb.start(
        `--ssl-cert=${home}/${name}.pem`,
        `--ssl-key=${home}/${name}.key`,
        `--ssl-ca=${home}/ca.pem`,
      );
    servers.withoutTls = await Mariadb.start('--skip-character-set-client-handshake', '--character-set-server=latin1');
  });
  after(() => Promise.all(Object.values(servers).map((server) => server.stop())));

  it('is verified TLS where the URL asks for TLS, to a name or to an IP address', async () => {
    const inline = encodeURIComponent(JSON.stringify({ ca: readFileSync(join(home, 'ca.pem'), 'utf8') }));
    for (const query of ['ssl-mode=REQUIRED&ssl-ca=ca.pem', 'sslrootcert=ca.der', `ssl=${inline}`]) {
      assert.ok(await isTls(urlOf('named', 'localhost', query)), query);
      assert.ok(await isTls(urlOf('numbered', '127.0.0.1', query)), query);
    }
    assert.ok(await isTls(urlOf('named', 'localhost', `ssl-ca=ca.pem&socket=${servers.named.socket}`)));
    assert.equal(await isTls(urlOf('named', 'localhost', '')), false);
  });

  it('is refused, with the cure, where TLS cannot be verified', async () => {
    const refusals: [string, RegExp][] = [
      [urlOf('named', '127.0.0.1', 'ssl-ca=ca.pem'), /host is always checked/],
      [urlOf('numbered', 'localhost', 'ssl-mode=VERIFY_CA&ssl-ca=ca.pem'), /host is always checked/],
      [urlOf('named', 'localhost', 'ssl={}'), /always verified.*sslrootcert=FILE/],
      [urlOf('named', 'localhost', 'ssl={"rejectUnauthorized":false}'), /always verified/],
      [urlOf('named', 'localhost', 'ssl-ca=stranger.pem'), /always verified/],
      [urlOf('withoutTls', 'localhost', 'ssl-mode=PREFERRED'), /does not support.*sslmode=disable/],
      [urlOf('withoutTls', 'localhost', 'usesll=true'), /is not known/],
    ];
    for (const [url, message] of refusals) await assert.rejects(isTls(url), message, url);
  });

  it('signs in with a client certificate', async () => {
    await servers.named.sql('create user certified require x509; grant select on cloud.* to certified');
    const url = urlOf('named', 'localhost', 'ssl-ca=ca.pem').replace(READER, 'certified');
    assert.ok(await isTls(`${url}&ssl-cert=client.pem&ssl-key=client.key`));
    await assert.rejects(isTls(url), /Access denied/);
  });

  it('takes each form of address', async () => {
    const { port, socket } = servers.withoutTls;
    const forms = [
      `mysql://${READER}@/cloud`,
      `mysql://${READER}@localhost/cloud?socket=${socket}`,
      `mariadb://${READER}@/cloud?socketPath=${encodeURIComponent(socket)}`,
      `mysql://${READER}@${encodeURIComponent(socket)}/cloud`,
      `mysql://${READER}@(${socket})/cloud`,
      `mysql://${READER}@tcp(127.0.0.1:${port})/cloud`,
      `mysql://${READER}@[::ffff:127.0.0.1]:${port}/cloud?compress=true`,
      `mysql://${READER}@127.0.0.1:${await freePort()},127.0.0.1:${port}/cloud`,
      `mysql:///?host=127.0.0.1&port=${port}&user=reader&password=${Mariadb.PASSWORD}&database=cloud`,
    ];
    await withVariables({ MYSQL_UNIX_PORT: socket }, async () => {
      for (const form of forms)
        assert.deepEqual(
          await firstRow(form, "select concat_ws(' ', current_user(), database(), @@port)"),
          [`reader@% cloud ${port}`],
          form,
        );
    });
  });

  it('gives exact values in UTC, and runs only one statement that reads, whatever the URL and the server set', async () => {
    await servers.withoutTls.sql('create table exact (id int primary key)');
    const loosening = `decimalNumbers=true&typeCast=false&supportBigNumbers=false&dateStrings=false&nestTables=true
      &charset=latin1&timezone=%2B03:00&multipleStatements=true&flags=MULTI_STATEMENTS,LOCAL_FILES&namedPlaceholders=true`;
    const connection = connectTo(urlOf('withoutTls', '127.0.0.1', loosening.replace(/\s/g, '')));
    try {
      const sql = 'select 9007199254740993, 0.10000000000000000001, from_unixtime(1), char_length(?), hex(?)';
      assert.deepEqual((await connection.rows(sql, ['東京', Buffer.of(255)]))[0].map(String), [
        '9007199254740993',
        '0.10000000000000000001',
        '1970-01-01 00:00:01',
        '2',
        'FF',
      ]);
      assert.equal((await connection.rows('show full columns from exact', []))[0][0], 'id');
      assert.equal((await connection.rows('show index from exact', []))[0][2], 'PRIMARY');
      await assert.rejects(connection.rows('insert into exact values (1)', []), /READ ONLY/);
      await assert.rejects(connection.rows('select 1; select 2', []), { code: 'ER_PARSE_ERROR' });
    } finally {
      await connection.close();
    }
  });
});
