import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import ts from 'typescript';
import { ROUTES as NGSI_ROUTES } from '../../gateway/endpoints/ngsi/routes.js';
import { CA_ROUTES } from '../../protocol/console/ca-routes.js';
import { GATEWAY_ROUTES } from '../../protocol/console/gateway-routes.js';
import { PERSONAL_ROUTES } from '../../protocol/console/personal-routes.js';
import { POLICY_ROUTES } from '../../protocol/console/policy-routes.js';
import { REPORT_ROUTES } from '../../protocol/console/report-routes.js';
import type { Route } from '../../protocol/console/route.js';
import { SESSION_ROUTES } from '../../protocol/console/session-routes.js';
import { allCommands } from '../support/commands.js';
import { ROOT } from '../support/needs.js';
import { send } from '../support/wire.js';
import { useWorld } from '../support/world.js';
import { apiBreaks } from './breaks/api.js';
import { commandBreaks } from './breaks/commands.js';
import { consoleRouteBreaks, lineBreaks } from './breaks/routes.js';

/** The folders with each release's snapshots, which never change. */
const RELEASES = ['.'];
const CURRENT = 'current';

const fileOf = (folder: string, name: string) => join(import.meta.dirname, folder, `${name}.txt`);
const read = (folder: string, name: string) => readFileSync(fileOf(folder, name), 'utf8').trimEnd();

/** Today's surface must keep all that each release promised, and equal its own snapshot. */
function compare(name: string, lines: string[], breaksOf: (released: string, today: string) => string[]) {
  const today = lines.join('\n');
  for (const release of RELEASES) assert.deepEqual(breaksOf(read(release, name), today), []);
  if (process.env.SEKISHO_TEST_RECORD) writeFileSync(fileOf(CURRENT, name), `${today}\n`);
  assert.equal(
    today,
    read(CURRENT, name),
    `Nothing released is broken, but ${CURRENT}/${name}.txt differs. If that is meant, run with SEKISHO_TEST_RECORD=1.`,
  );
}

/** The names that the package exports, and the declarations of all that they mention. */
function declarations() {
  const { exports } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
  const entries = Object.entries<any>(exports).map(([name, { types }]) => [name, join(ROOT, types)]);
  const program = ts.createProgram(
    entries.map(([, file]) => file),
    { module: ts.ModuleKind.NodeNext, types: [], noLib: true },
  );
  const [checker, printer] = [program.getTypeChecker(), ts.createPrinter({ removeComments: true })];
  const found = new Set<ts.Node>();
  const follow = (symbol?: ts.Symbol) => {
    const meant = symbol && symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;
    for (const node of meant?.declarations ?? []) {
      if (found.has(node) || !(ts.isVariableDeclaration(node) || (node.parent && ts.isSourceFile(node.parent))))
        continue;
      found.add(node);
      visit(node);
    }
  };
  const visit = (node: ts.Node) =>
    ts.isIdentifier(node) ? follow(checker.getSymbolAtLocation(node)) : node.forEachChild(visit);
  const names = entries.map(([name, file]) => {
    const symbols = checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(file)!)!);
    symbols.forEach(follow);
    return `${name} exports ${symbols
      .map((one) => one.name)
      .sort()
      .join(', ')}`;
  });
  const texts = [...found].map((node) =>
    printer.printNode(ts.EmitHint.Unspecified, node, node.getSourceFile()).replace(/^(export )?(declare )?/, ''),
  );
  return [...names, ...texts.sort()];
}

function shapeOf(schema: any): string {
  if (typeof schema === 'string') return schema;
  if (schema.properties)
    return `{${Object.entries(schema.properties)
      .map(([name, one]) => `${name}${schema.required?.includes(name) ? '' : '?'}: ${shapeOf(one)}`)
      .join(', ')}}`;
  if (schema.items) return `[${shapeOf(schema.items)}]`;
  return (schema.enum ?? schema.anyOf?.map(shapeOf) ?? [schema.type ?? 'any']).join('|');
}

describe('what a release has promised', () => {
  it('is the exported API', () => compare('api', declarations(), apiBreaks));

  it('is the commands, with their arguments, flags and defaults', async () => {
    const lines = [...(await allCommands())].map(([words, { registeredArguments, options }]) =>
      [
        words,
        ...registeredArguments.map((one) =>
          (one.required ? '<%>' : '[%]').replace('%', one.name() + (one.variadic ? '...' : '')),
        ),
        ...options.map(({ flags, mandatory, argChoices, defaultValue }) => {
          const flag =
            (argChoices ? flags.replace(/<.*>/, argChoices.join('|')) : flags) +
            (defaultValue === undefined ? '' : `=${defaultValue}`);
          return mandatory ? flag : `[${flag}]`;
        }),
      ].join(' '),
    );
    compare('commands', lines.sort(), commandBreaks);
  });

  it("is the consoles' routes, with who may call them and what they take and give", () => {
    const routes: Record<string, Route> = {
      ...SESSION_ROUTES,
      ...CA_ROUTES,
      ...POLICY_ROUTES,
      ...GATEWAY_ROUTES,
      ...REPORT_ROUTES,
      ...PERSONAL_ROUTES,
    };
    const lines = Object.entries(routes).map(
      ([name, { roles, scope, input, output }]) =>
        `${name} (${[...roles, ...(scope ? [`scope ${scope}`] : [])].join(', ')})\n  takes ${shapeOf(input)}\n  gives ${shapeOf(output)}`,
    );
    compare('console-routes', lines.sort(), consoleRouteBreaks);
  });

  it("is the NGSIv2 endpoint's routes", () => {
    const lines = Object.entries(NGSI_ROUTES).flatMap(([path, methods]) =>
      Object.keys(methods).map((method) => `${path} ${method}`),
    );
    compare('ngsi-routes', lines.sort(), lineBreaks);
  });

  describe('between parties', () => {
    const the = useWorld('all');
    it('is the routes, with what each says to an empty request from a stranger', async () => {
      const lines: string[] = [];
      for (const [party, method, path] of read(CURRENT, 'party-routes')
        .split('\n')
        .map((line) => line.split(' '))) {
        const {
          status,
          code = '',
          json,
        } = await send(the.world, party, path, { body: method === 'POST' ? '' : undefined });
        assert.doesNotMatch(json?.detail ?? '', /There is no route/);
        lines.push(`${party} ${method} ${path} ${status} ${code}`.trim());
      }
      compare('party-routes', lines, lineBreaks);
    });
  });
});
