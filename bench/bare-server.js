// What a gateway is measured against: the same rows from the same SQLite file over HTTPS, with no protection at all.
import { readFileSync } from 'node:fs';
import { createServer } from 'node:https';
import Sqlite from 'better-sqlite3';

const [home, port] = process.argv.slice(2);
const db = new Sqlite(`${home}/sekisho.db`, { readonly: true });
const { id } = db.prepare("select id from loads where name = 'steps' and state = 'current'").get();
const select = db
  .prepare(`select c0, c1, c2 from rows_${id} where c0 >= ? and c0 <= ? order by c0, position limit 20`)
  .raw();

const tls = { key: readFileSync(`${home}/key.pem`), cert: readFileSync(`${home}/cert.pem`), minVersion: 'TLSv1.3' };
createServer(tls, (request, response) => {
  let body = '';
  request.on('data', (chunk) => (body += chunk));
  request.on('end', () => {
    const { from, to } = JSON.parse(body);
    const answer = JSON.stringify({ rows: select.all(from, to) });
    response.writeHead(200, { 'content-type': 'application/json', 'content-length': answer.length }).end(answer);
  });
}).listen(Number(port), '127.0.0.1', () => console.log('ready'));
process.on('disconnect', () => process.exit());
