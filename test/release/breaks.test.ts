import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { apiBreaks } from './breaks/api.js';
import { commandBreaks } from './breaks/commands.js';
import { consoleRouteBreaks, lineBreaks } from './breaks/routes.js';

/** What is done, the text that it replaces in release 1's snapshot, the new text, and the break to report, if it is one. */
type Edit = [what: string, from: string | RegExp, to: string, reported?: RegExp];

function check(name: string, breaksOf: (released: string, today: string) => string[], edits: Edit[]) {
  const released = readFileSync(join(import.meta.dirname, `${name}.txt`), 'utf8').trimEnd();
  describe(`comparing ${name} with a release`, () => {
    for (const [what, from, to, reported] of edits)
      it(`${reported ? 'reports' : 'allows'} ${what}`, () => {
        const today = released.replace(from, to);
        assert.notEqual(today, released);
        const found = breaksOf(released, today);
        if (reported) assert.match(found.join('\n'), reported);
        else assert.deepEqual(found, []);
      });
  });
}

// prettier-ignore
check('api', apiBreaks, [
  ['a new export', 'WriteResult\n', 'WriteResult, Verifier\n'],
  ['a new optional input', 'patience?: number;', '$& retries?: number;'],
  ['a new optional parameter', 'directory()', 'directory(fresh?: boolean)'],
  ['an input that becomes optional', 'file: string;', 'file?: string;'],
  ['a new output member', 'stored: number;', '$& skipped: number;'],
  ['a new method', 'requestTokens()', 'ping(): void; $&'],
  ['a new member of a class that is also taken', 'readonly kind: ErrorKind;', '$& readonly status: number;'],
  ['a new choice', "'unreachable' | 'failed'", "$& | 'other'"],
  ['a new error code', 'readonly replay:', "readonly other: readonly [400, 'invalid']; $&"],
  ['a new name for a type that is not exported', /\bCommon\b/g, 'Shared'],
  ['a removed export', ' Wallet,', '', /\. no longer exports Wallet/],
  ['a removed entry point', /^\.\/policies .*\n/m, '', /policies no longer exports readPolicy/],
  ['a removed method', /requestTokens.*/, '', /Client requestTokens is gone/],
  ['a method that becomes private', /requestTokens.*/, 'private requestTokens;', /Client requestTokens is gone/],
  ['a removed static method', /static enrol.*/, '', /Device enrol is gone/],
  ['a class that becomes a type', /class CapabilityVerifier \{\n.*\n.*/, 'interface CapabilityVerifier {', /another kind/],
  ['a renamed optional input', /patience/g, 'wait', /ClientOptions patience is gone/],
  ['a removed output member', 'repeated: number;', '', /WriteResult repeated is gone/],
  ['a removed member of a type that is not exported', 'quantisation: number;', '', /AnalysisResult is no longer/],
  ['a removed index signature', '[field: string]: Value;', '', /Row \[string\] is gone/],
  ['a changed type', 'stored: number', 'stored: string', /stored changed from number to string/],
  ['a type that becomes any', 'stored: number', 'stored: any', /stored changed from number to any/],
  ['a changed type inside a promise', 'Promise<TokenReport[]>', 'Promise<TokenReport>', /requestTokens\(\) changed/],
  ['an output that may now be null', 'stored: number', '$& | null', /stored may now be null/],
  ['an output that becomes optional', 'stored:', 'stored?:', /stored may now be absent/],
  ['a removed choice', " | 'failed'", '', /ErrorKind is no longer "failed"/],
  ['a renamed error code', 'readonly replay:', 'readonly repeat:', /ErrorCode is no longer "replay"/],
  ['a new required input', 'patience?: number;', '$& region: string;', /region is newly required/],
  ['an input that becomes required', 'patience?:', 'patience:', /patience is newly required/],
  ['a new required input of a generic method', 'seed?: number;', '$& steps: number;', /Client analyse\(\) argument1/],
  ['a new required parameter', 'directory()', 'directory(fresh: boolean)', /argument1 is newly required/],
  ['a callback that is given less', '(error: SekishoError) => void', '() => void', /onTrouble\(\) argument1 is gone/],
]);

// prettier-ignore
check('commands', commandBreaks, [
  ['a new command', /^demo$/m, 'demo\ndoctor --home <folder>'],
  ['a new optional flag and argument', /^demo$/m, 'demo [name] [--quiet] [--port <n>=80]'],
  ['a new choice', 'table|csv|ndjson|json', '$&|parquet'],
  ['a flag that becomes optional', 'ca crl --home <folder>', 'ca crl [--home <folder>=.]'],
  ['a removed command', /^demo\n/m, '', /demo is gone/],
  ['a renamed flag', '[--no-cache]', '[--fresh]', /query --no-cache is gone/],
  ['a removed argument', 'backup <folder>', 'backup', /backup argument1 is gone/],
  ['arguments that change places', '<in> <out>', '<out> <in>', /argument1 no longer takes in/],
  ['a removed choice', 'table|csv|ndjson|json', 'table|csv|json', /query --format no longer takes ndjson/],
  ['a changed default', '=90days', '=30days', /ca rotate --overlap has another default/],
  ['a default where there was none', '[--seed <n>]', '[--seed <n>=1]', /--seed has another default/],
  ['a switch that takes a value', '[--allow-tail]', '[--allow-tail <n>]', /--allow-tail now takes a value/],
  ['a new required flag', /^demo$/m, 'demo --home <folder>', /demo --home is newly required/],
  ['a flag that becomes required', '[--seed <n>]', '--seed <n>', /--seed is newly required/],
  ['an argument that becomes required', 'move [url]', 'move <url>', /move argument1 is newly required/],
]);

// prettier-ignore
check('console-routes', consoleRouteBreaks, [
  ['a new route', /^/, 'GET /api/a (admin)\n  takes {id: string}\n  gives {}\n'],
  ['a new optional input with required members', 'takes {search?', 'takes {page?: {size: integer}, search?'],
  ['a new output member', 'serial: string', '$&, issuer: string'],
  ['a new choice', 'may gain|may lose', '$&|stays'],
  ['a renamed route', 'GET /api/flows', 'GET /api/streams', /GET \/api\/flows is gone/],
  ['a role that is added', '/api/delegations (admin', '$&, owner', /delegations is for \(admin, owner/],
  ['a role that is removed', '/api/flows (regulator, ', '/api/flows (', /flows is for \(admin, scope/],
  ['a changed scope', 'scope certificates', 'scope grants', /certificates is for \(admin, scope grants\)/],
  ['a removed input', 'search?: string, ', '', /certificates takes search is gone/],
  ['a removed member deep in an output', 'from: {name: string, ', 'from: {', /delegations gives from name is gone/],
  ['a changed type', 'serial: string', 'serial: integer', /serial is no longer string/],
  ['a list that becomes one value', 'where: [string]', 'where: string', /where is no longer a list/],
  ['an output that may now be null', 'serial: string', '$&|null', /serial may now be null/],
  ['an output that becomes optional', 'serial:', 'serial?:', /serial may now be absent/],
  ['a removed choice', '|may lose', '', /effect is no longer may lose/],
  ['a changed media type', 'application/jsonl', 'text/csv', /gives is no longer application\/jsonl/],
  ['a new required input', 'takes {}', 'takes {id: string}', /delegations takes id is newly required/],
  ['an input that becomes required', 'search?:', 'search:', /certificates takes search is newly required/],
]);

check('party-routes', lineBreaks, [
  ['a new route', /^/, 'GB GET /v1/news 200\n'],
  ['a removed route', 'GB GET /v1/anchor 200\n', '', /anchor 200 is gone/],
  ['another answer to a stranger', '/v1/data 401 certificate-missing', '/v1/data 200', /data 401 .* is gone/],
]);
