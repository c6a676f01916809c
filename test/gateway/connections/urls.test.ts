import assert from 'node:assert/strict';
import fc from 'fast-check';
import { readMysqlUrl } from '../../../gateway/sources/sql/connections/mysql-url.js';
import { splitOptions } from '../../../gateway/sources/sql/connections/postgres-options.js';
import { DATABASE_URL, urlFault } from '../../../gateway/sources/sql/connections/url.js';
import { readPostgresUrl } from '../../../runtime/database/url/postgres.js';

const READERS = {
  postgres: (rest: string) => readPostgresUrl(`postgres://${rest}`, {}).servers[0].tls,
  mysql: (rest: string) => readMysqlUrl(`mysql://${rest}`, {}).tls,
};

describe("a database's URL", () => {
  for (const [scheme, tlsOf] of Object.entries(READERS)) {
    it(`gets TLS from ${scheme} in every usual spelling, also those that ask for no verification`, () => {
      const spellings = `sslmode=verify-full sslmode=verify-ca sslmode=require sslmode=prefer sslmode=allow sslmode=no-verify
        SSLMODE=Require sslMode=VERIFY_IDENTITY ssl-mode=REQUIRED ssl_mode=PREFERRED %73slmode=require ssl ssl=true ssl=1 ssl=TRUE
        ssl={} ssl=%7B%7D ssl={"rejectUnauthorized":false} useSSL=true requireSSL=true requiressl=1 tls=true tls=skip-verify
        useSSL=true&requireSSL=false sslrootcert=ca.pem sslrootcert=system ssl-ca=ca.pem ssl_ca=ca.pem sslcert=a&sslkey=b
        sslaccept=strict ssl-verify-server-cert verifyServerCertificate=false tls-version=TLSv1.3 encrypt=true ssl=1&unheard=of`;
      for (const query of spellings.split(/\s+/)) assert.ok(tlsOf(`u@db.example/d?${query}`), query);
    });

    it(`gets clear text from ${scheme} only where it says so, or says nothing that could mean TLS`, () => {
      const spellings = `charset=utf8 connect_timeout=3 sslmode=disable ssl-mode=DISABLED ssl=0 ssl=false requireSSL=false
        useSSL=false&verifyServerCertificate=false sslmode=disable&sslrootcert=ca.pem sslrootcert= ssl=0&unheard=of`;
      for (const query of ['', ...spellings.split(/\s+/)])
        assert.equal(tlsOf(`u@db.example/d?${query}`), undefined, query);
    });

    it(`is refused by ${scheme}, with the cure, where it is unclear about TLS`, () => {
      const refusals = {
        '?sslmod=require': /"sslmod" is not known.*sslmode=verify-full/,
        '?slmode=require&ssl=0': /seems to be about TLS/,
        '?ssl=1&sslrootcrt=ca.pem': /seems to be about TLS/,
        '?charset=utf8&amp;sslmode=require': /seems to be about TLS/,
        '?protected=yes': /might ask for TLS.*sslmode=disable/,
        '?sslmode=verify-ful': /unknown value/,
        '?sslmode=': /unknown value/,
        '?tls=custom': /unknown value/,
        '?ssl={ca}': /not valid JSON/,
        '?ssl={"cA":"x"}': /only these members/,
        '?sslmode=require&sslmode=disable': /both asks for TLS and switches it off/,
        '?useSSL=false&requireSSL=true': /both asks for TLS/,
        '?charset=utf8?sslmode=require': /inside another value/,
        '?charset=utf8;useSSL=true': /inside another value/,
        '&sslmode=require': /inside another value/,
      };
      for (const [query, message] of Object.entries(refusals))
        assert.throws(() => tlsOf(`u@db.example/d${query}`), message, query);
    });
  }

  it("takes TLS from PostgreSQL's variables, unless it speaks of TLS itself or names a socket", () => {
    const tlsOf = (url: string, variables) => readPostgresUrl(url, variables).servers[0].tls;
    for (const variables of [
      { PGSSLMODE: 'REQUIRE' },
      { PGSSLMODE: 'allow' },
      { PGREQUIRESSL: '1' },
      { PGCHANNELBINDING: 'require' },
    ])
      assert.deepEqual(tlsOf('postgres://db/d', variables), {});
    assert.deepEqual(tlsOf('postgres://db/d?ssl=1', { PGSSLMODE: 'disable', PGSSLROOTCERT: 'ca' }), { ca: 'ca' });
    assert.equal(tlsOf('postgres://db/d?sslmode=disable', { PGSSLMODE: 'require' }), undefined);
    assert.equal(tlsOf('postgres:///d?host=/run', { PGSSLMODE: 'require' }), undefined);
    assert.throws(() => tlsOf('postgres://db/d', { PGSSLMODE: 'requir' }), /variable PGSSLMODE has an unknown value/);
    assert.throws(() => tlsOf('postgres://db/d?odd=1', { PGSSLMODE: 'disable' }), /might ask for TLS/);
    assert.throws(() => tlsOf('postgres:///d?host=/run&sslmode=require', {}), /no TLS on a socket/);
    assert.throws(() => tlsOf('postgres:///d?host=@name', {}), /abstract socket/);
    assert.throws(() => tlsOf('postgres://db/d?gssencmode=require', {}), /GSSAPI encryption is not supported/);
  });

  it("takes mysql2's own ways to ask for TLS", () => {
    assert.match(READERS.mysql('u@db/d?ssl=Amazon%20RDS')!.ca!, /BEGIN CERTIFICATE/);
    assert.deepEqual(READERS.mysql('u@db/d?flags=SSL'), {});
  });

  it('gives back any user, password and database that are escaped', () => {
    const text = fc.string({ unit: 'grapheme', minLength: 1 }).filter((one) => !one.includes('\0'));
    const property = fc.property(text, text, text, (...parts) => {
      const [u, p, d] = parts.map(encodeURIComponent);
      const quoted = parts.map((part) => `'${part.replace(/['\\]/g, '\\$&')}'`);
      for (const url of [
        `postgres://${u}:${p}@[::1]:5,db/${d}`,
        `postgres://db?user=${u}&password=${p}&dbname=${d}`,
        `host=db user=${quoted[0]} password = ${quoted[1]} dbname=${quoted[2]}`,
      ]) {
        const { user, password, database } = readPostgresUrl(url, {});
        assert.deepEqual([user, password, database], parts);
        assert.match(url, new RegExp(DATABASE_URL.pattern, 'u'));
      }
    });
    fc.assert(property, { seed: 1, numRuns: 200 });
  });

  it('takes a password with odd characters that are not escaped', () => {
    for (const password of ['p@ss', 'p:ss', 'p?ss', 'p#ss', '100%', 'a+b c', 'a&b=c', '[x]', 'пароль'])
      assert.equal(readPostgresUrl(`postgres://u:${password}@db/d`, {}).password, password);
    assert.equal(readPostgresUrl('postgres://db:5?password=a@b+c', {}).password, 'a@b+c');
  });

  it('is faulted with the settings only where it cannot be read, and no message quotes its password', () => {
    for (const url of [
      'postgres://u:hunter2/x@db/d',
      'mysql://u:x@hunter2/y@db/d',
      'mysql://u:hunter2@::1/d',
      'postgres://u:hunter2@db:70000',
      'postgres://u:hunter2%00@db',
      "host=db password='hunter2",
    ]) {
      assert.match(urlFault(url)!, /^The /, url);
      assert.doesNotMatch(urlFault(url)!, /hunter2/);
    }
    for (const url of ['sqlite:a%00.db', 'postgresql://', 'mysql://u@db/d?sslmod=1'])
      assert.equal(urlFault(url), undefined);
    assert.throws(() => READERS.postgres('db/d?password=x&hunter2'), /^Error: A parameter is not known/);
  });

  it("has the settings of its options taken out, and the rest left for the session's start", () => {
    assert.deepEqual(
      splitOptions('-c search_path=a,\\ b -cWork_Mem=8MB --lock-timeout=3 -e endpoint=x -c log_connections=on'),
      {
        settings: { search_path: 'a, b', work_mem: '8MB', lock_timeout: '3' },
        rest: '-e endpoint=x -c log_connections=on',
      },
    );
  });
});
