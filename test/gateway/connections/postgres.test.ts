import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { chmodSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { freePort } from '../../../cli/federation/layout.js';
import { openDatabase, statements, write } from '../../../runtime/database/database.js';
import { engineOf, insertRows, rowsOf } from '../../../runtime/database/engine.js';
import { refused } from '../../support/checks.js';
import { connectTo, firstRow, makeCertificates, withVariables } from '../../support/database-urls.js';
import { writeFiles } from '../../support/files.js';
import { needs, postgresFolder } from '../../support/needs.js';
import { leaveToTestAll } from '../../support/parts.js';
import { startPgbouncer } from '../../support/pgbouncer.js';
import { Postgres } from '../../support/postgres.js';

const PASSWORD = 'p@ss/w:rd?#%+ é';
const IS_TLS = 'select ssl from pg_stat_ssl where pid = pg_backend_pid()';
const ACCESS = `
  hostssl all certified all cert
  host all certified all reject
  host all reader all scram-sha-256
  host all all all trust
  local all reader scram-sha-256
  local all all trust
`;

describe('a connection to PostgreSQL', () => {
  leaveToTestAll();
  /** Its certificate is for 127.0.0.1 and db.example, and not for localhost. */
  let postgres: Postgres;
  let withoutTls: Postgres;
  let home: string;
  let url: string;
  const openOwn = (database: string) =>
    openDatabase(home, { role: 'gateway', name: 'g', country: 'JP', database }, [
      statements('create table own (a text)'),
    ]);

  before(async function () {
    needs(this, 'PostgreSQL');
    needs(this, 'openssl');
    home = makeCertificates({ server: 'IP:127.0.0.1,DNS:db.example', certified: 'DNS:certified' });
    const read = (name: string) => readFileSync(join(home, name));
    postgres = await Postgres.create(
      {
        ssl: 'on',
        ssl_ca_file: 'ca.pem',
        timezone: 'Asia/Seoul',
        datestyle: 'German',
        bytea_output: 'escape',
        extra_float_digits: '-3',
        jit: 'on',
      },
      {
        'server.crt': read('server.pem'),
        'server.key': read('server.key'),
        'ca.pem': read('ca.pem'),
        'pg_hba.conf': ACCESS,
      },
    );
    withoutTls = await Postgres.shared();
    url = `postgres://sekisho@127.0.0.1:${postgres.port}/postgres`;
    postgres.sql(
      url,
      `create role certified login; create role reader login password '${PASSWORD}'; create schema clinic;
       create table public.place as select 'public' as name; create table clinic.place as select 'clinic' as name`,
    );
    postgres.sql(url, 'create database "odd db"');
  });
  after(() => postgres?.stop());

  it('is verified TLS where the URL or the environment asks for TLS', async () => {
    for (const query of [
      'sslmode=verify-full&sslrootcert=ca.pem',
      'ssl-ca=ca.der&ssl_min_protocol_version=tlsv1.3',
      'ssl={"ca":"ca.pem"}',
    ])
      assert.deepEqual(await firstRow(`${url}?${query}`, IS_TLS, { home }), ['t'], query);
    const named = `${url.replace('127.0.0.1', 'db.example')}?hostaddr=127.0.0.1&sslrootcert=ca.pem`;
    assert.deepEqual(await firstRow(named, IS_TLS, { home }), ['t']);
    const variables = { PGSSLMODE: 'require', PGSSLROOTCERT: join(home, 'ca.pem') };
    assert.deepEqual(await withVariables(variables, () => firstRow(url, IS_TLS)), ['t']);
    assert.deepEqual(await firstRow(url, IS_TLS), ['f']);
  });

  it("is refused, with the cure, where TLS cannot be verified, for a source and for a party's own database", async () => {
    const refusals: [string, RegExp][] = [
      [`${url}?sslmode=require`, /always verified.*sslrootcert=FILE/],
      [`${url}?sslmode=no-verify`, /always verified/],
      [`${url}?sslmode=require&uselibpqcompat=true`, /always verified/],
      [`${url}?sslnegotiation=direct&port=${withoutTls.port}`, /Check that the server offers TLS/],
      [`${url}?sslrootcert=stranger.pem`, /always verified/],
      [`${url}?sslrootcert=absent.pem`, /file of sslrootcert cannot be read \(ENOENT\)/],
      [`${url}?sslrootcert=ca.key`, /holds no certificate/],
      [`${url}?sslrootcert=ca.pem&sslcert=certified.pem&sslkey=ca.key`, /sslcert and sslkey are a pair/],
      [`${url}?host=localhost&sslmode=verify-ca&sslrootcert=ca.pem`, /host is always checked/],
      [`${url}?host=other.example&hostaddr=127.0.0.1&sslrootcert=ca.pem`, /host is always checked/],
      [`${url}?port=${withoutTls.port}&sslmode=prefer`, /does not support SSL.*sslmode=disable/],
      [`${url}?user=certified&sslrootcert=ca.pem`, /sslcert and sslkey/],
      [`${url}?user=certified`, /add sslmode=verify-full/],
    ];
    for (const [asked, message] of refusals) {
      await assert.rejects(firstRow(asked, IS_TLS, { home }), message, asked);
      await refused(openOwn(asked), 'store-unavailable', message);
    }
    await refused(openOwn(`${url}?sslmod=require`), 'input-invalid', /"sslmod" is not known/);
  });

  it('signs in with a client certificate, or with channel binding, and by no method that the URL rules out', async () => {
    const tls = `${url}?sslrootcert=ca.pem`;
    const user = (query: string) => firstRow(`${tls}&${query}`, 'select current_user', { home, password: PASSWORD });
    assert.deepEqual(await user('user=certified&sslcert=certified.pem&sslkey=certified.key'), ['certified']);
    assert.deepEqual(await user('user=reader&channel_binding=require&require_auth=scram-sha-256'), ['reader']);
    await assert.rejects(user('channel_binding=require'), /offers no channel binding/);
    await assert.rejects(user('user=reader&require_auth=!scram-sha-256'), /require_auth does not allow/);
  });

  it('reaches what psql reaches, for each form of address', async () => {
    const { port } = postgres;
    const dead = await freePort();
    const password = encodeURIComponent(PASSWORD);
    writeFiles(home, {
      passwords: `# A comment\nother:*:*:*:wrong\n*:${port}:*:reader:${PASSWORD.replace(':', '\\:')}\n`,
      services: `[other]\nport=1\n[clinic]\nhost=127.0.0.1\nport=${port}\nuser=sekisho\ndbname=odd db\n`,
    });
    chmodSync(join(home, 'passwords'), 0o600);
    const forms = [
      'postgresql://',
      `postgresql:///odd%20db?host=${postgres.sockets}&port=${port}&user=sekisho`,
      `postgresql://sekisho@${encodeURIComponent(postgres.sockets)}:${port}/postgres?sslmode=prefer`,
      `postgresql://reader:${password}@/postgres`,
      `postgresql://:${port}/odd db`,
      `postgres://reader:${password}@127.0.0.1:${port}/postgres`,
      `postgres://nobody@127.0.0.1:${dead}/absent?port=${port}&user=reader&password=${password}&dbname=postgres`,
      `postgres://reader@127.0.0.1:${port}/postgres?passfile=${home}/passwords`,
      `postgres://sekisho@127.0.0.1:${dead},127.0.0.1:${port}/postgres?target_session_attrs=read-write`,
      `postgres://sekisho@/postgres?host=127.0.0.1,127.0.0.1&port=${dead},${port}&target_session_attrs=prefer-standby`,
      `postgres://sekisho@[::ffff:127.0.0.1]:${port}/postgres?connect_timeout=9&keepalives=1&client_encoding=UTF8`,
      `${url}?options=-c%20search_path%3Dclinic,%5C%20public%20--work-mem%3D9MB`,
      'postgres://?service=clinic',
      `host=127.0.0.1 port = ${port} dbname='odd db' user=reader password='${PASSWORD}'`,
    ];
    const who = `select concat_ws(' ', current_user, current_database(), inet_server_port(), current_schemas(false), current_setting('work_mem'))`;
    const defaults = {
      PGHOST: postgres.sockets,
      PGPORT: String(port),
      PGUSER: 'sekisho',
      PGDATABASE: 'postgres',
      PGSERVICEFILE: join(home, 'services'),
    };
    await withVariables(defaults, async () => {
      for (const form of forms) {
        const expected = execFileSync(join(postgresFolder()!, 'psql'), ['-XAtw', '-d', form, '-c', who], {
          encoding: 'utf8',
        });
        assert.deepEqual(await firstRow(form, who), [expected.trim()], form);
      }
    });
  });

  it('says what is wrong with a password, a kind of server or a setting', async () => {
    await assert.rejects(firstRow(`${url}?user=reader&passfile=absent`, 'select 1'), /asks for a password/);
    await assert.rejects(firstRow(`${url}?user=reader&password=x`, 'select 1'), /password authentication failed/);
    await assert.rejects(
      firstRow(`${url}?target_session_attrs=standby`, 'select 1'),
      /No server that answers is standby/,
    );
    await assert.rejects(firstRow(`${url}?options=-cwork_mem=much`, 'select 1'), /refuses a setting.*work_mem/);
  });

  const ROUTES = {
    directly: undefined,
    'through PgBouncer as it ships': [],
    'through PgBouncer in transaction pooling': [
      'pool_mode = transaction',
      'default_pool_size = 1',
      'ignore_startup_parameters = options',
    ],
  };
  for (const [route, settings] of Object.entries(ROUTES)) {
    describe(route, () => {
      let pooler: Awaited<ReturnType<typeof startPgbouncer>> | undefined;
      let through: string;
      before(async function () {
        if (settings) needs(this, 'PgBouncer');
        pooler = settings && (await startPgbouncer(postgres, ...settings));
        through = pooler?.url ?? url;
      });
      after(() => pooler?.stop());

      it('gives exact text in UTC, whatever the server and the URL set', async () => {
        const options =
          '-c search_path=clinic -c TimeZone=Asia/Tokyo -c extra_float_digits=-5 -c client_encoding=LATIN1';
        const connection = connectTo(
          `${through}?binary=true&statement_timeout=1&options=${encodeURIComponent(options)}`,
        );
        const sql = `select ?::timestamptz, 0.1::float8 + 0.2, 'é'::bytea, ?::text[], name, current_setting('jit') from place`;
        const reads = Array.from({ length: 20 }, (_, index) =>
          connection.rows(sql, ['2020-01-02 03:00', ['東', index]]),
        );
        for (const [index, rows] of (await Promise.all(reads).finally(() => connection.close())).entries())
          assert.deepEqual(rows, [
            ['2020-01-02 03:00:00+00', '0.30000000000000004', '\\xc3a9', `{東,${index}}`, 'clinic', 'off'],
          ]);
      });

      it('cannot write, and goes on after an error', async () => {
        const connection = connectTo(`${through}?options=-ctransaction_read_only=off`);
        try {
          await assert.rejects(connection.rows('delete from place', []), { code: '25006' });
          await assert.rejects(connection.rows('commit; delete from place', []), { code: '42601' });
          assert.deepEqual(await connection.rows('select name from place', []), [['public']]);
        } finally {
          await connection.close();
        }
      });

      it("gives the server the source's timeout, whatever the URL sets", async () => {
        const timeout = "select current_setting('statement_timeout')";
        assert.deepEqual(await firstRow(`${through}?options=-cstatement_timeout=0`, timeout), ['10s']);
      });

      if (settings?.length)
        it("leaves no setting behind for the pooler's next client", async () => {
          const state =
            "select pg_backend_pid() as pid, name, setting from pg_settings where name <> 'application_name'";
          const before = postgres.sql(through, state);
          await firstRow(`${through}?options=-csearch_path=clinic`, "select set_config('work_mem', '77MB', false)");
          await assert.rejects(firstRow(through, 'select absent'), /absent/);
          assert.deepEqual(postgres.sql(through, state), before);
        });
      else
        it("serves as a party's own database, past a host that is down", async () => {
          const db = await openOwn(through.replace('@', `@127.0.0.1:${await freePort()},`));
          try {
            await write(db, (tx) => insertRows(tx, 'own', ['a'], [[route]]));
            const stored = await rowsOf(db, "select a, current_setting('lock_timeout') from own where a = ?", [route]);
            assert.deepEqual(stored, [[route, '30s']]);
            assert.equal(await engineOf(db).leads(), true);
          } finally {
            await db.destroy();
          }
        });
    });
  }
});
