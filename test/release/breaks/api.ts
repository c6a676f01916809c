import assert from 'node:assert/strict';
import ts from 'typescript';
import { type Direction, memberBreaks } from './members.js';

const EXPORTS = /^(\S+) exports (.*)$/gm;
const OPTIONS = { strict: true, lib: ['lib.es2023.d.ts'], types: [] };
const libraries = new Map<string, ts.SourceFile | undefined>();

/** How today's exported API breaks a release's. Types are compared by structure, so a name that is not exported may change. */
export function apiBreaks(released: string, today: string): string[] {
  const program = compile({ 'released.d.ts': released, 'today.d.ts': today });
  const checker = program.getTypeChecker();
  const declared = (file: string, name: string) =>
    checker.tryGetMemberInModuleExports(name, checker.getSymbolAtLocation(program.getSourceFile(file)!)!)!;
  const comparison = new TypeComparison(program);
  const kept = exportsOf(today);
  return [...exportsOf(released)].flatMap(([entry, names]) =>
    names.flatMap((name) => {
      if (!kept.get(entry)?.includes(name)) return [`${entry} no longer exports ${name}`];
      const [was, is] = [declared('released.d.ts', name), declared('today.d.ts', name)];
      const aspects = [
        [ts.SymbolFlags.Type, (symbol: ts.Symbol) => checker.getDeclaredTypeOfSymbol(symbol)],
        [ts.SymbolFlags.Value, (symbol: ts.Symbol) => checker.getTypeOfSymbol(symbol)],
      ] as const;
      return aspects.flatMap(([flag, typeOf]) => {
        if (!(was.flags & flag)) return [];
        if (!(is.flags & flag)) return [`${name} is another kind of declaration`];
        return comparison.breaks(name, typeOf(was), typeOf(is), 'output');
      });
    }),
  );
}

function exportsOf(snapshot: string) {
  return new Map([...snapshot.matchAll(EXPORTS)].map(([, entry, names]) => [entry, names.split(', ')]));
}

/** One program with each snapshot as a module, so that both share the standard library's types. */
function compile(snapshots: Record<string, string>) {
  const host = ts.createCompilerHost(OPTIONS);
  const read = host.getSourceFile;
  host.getSourceFile = (file, version) => {
    if (file in snapshots) return ts.createSourceFile(file, asModule(snapshots[file]), version);
    if (!libraries.has(file)) libraries.set(file, read(file, version));
    return libraries.get(file);
  };
  const program = ts.createProgram(Object.keys(snapshots), OPTIONS, host);
  // A type that does not resolve would be `any`, and then nothing about it would be compared.
  const errors = Object.keys(snapshots)
    .flatMap((file) => ts.getPreEmitDiagnostics(program, program.getSourceFile(file)))
    .map(({ messageText }) => ts.flattenDiagnosticMessageText(messageText, ' '));
  assert.deepEqual(errors, [], `A snapshot of the API does not compile: ${errors.join(' ')}`);
  return program;
}

function asModule(snapshot: string) {
  const names = [...snapshot.matchAll(/^(?:class|interface) (\w+)/gm)].map(([, name]) => name);
  const twice = names.find((name, index) => names.indexOf(name) !== index);
  assert.equal(
    twice,
    undefined,
    `The API mentions two types named ${twice}, which a snapshot would merge. Rename one.`,
  );
  return snapshot
    .replace(EXPORTS, '')
    .replace(/^(?=\w+(:| =) )/gm, 'const ')
    .replace(/^(?=\w)/gm, 'export ');
}

class TypeComparison {
  readonly #checker: ts.TypeChecker;
  /** The comparisons under way, at which a recursive type stops. */
  readonly #open: [ts.Type, ts.Type, Direction][] = [];

  constructor(private readonly program: ts.Program) {
    this.#checker = program.getTypeChecker();
  }

  breaks(path: string, was: ts.Type, is: ts.Type, direction: Direction, optional = false): string[] {
    if (was === is || this.#open.some(([a, b, c]) => a === was && b === is && c === direction)) return [];
    this.#open.push([was, is, direction]);
    const [before, after] = [was, is].map((type) =>
      (type.isUnion() ? type.types : [type]).filter(({ flags }) => !(optional && flags & ts.TypeFlags.Undefined)),
    );
    const found =
      before.length === 1 && after.length === 1
        ? this.#single(path, before[0], after[0], direction)
        : this.#union(path, before, after, direction);
    this.#open.pop();
    return found;
  }

  /** Every alternative must stay. A choice among words, or among objects, may gain another of its kind. */
  #union(path: string, before: ts.Type[], after: ts.Type[], direction: Direction): string[] {
    const kept = new Set<ts.Type>();
    const lost = before.flatMap((was) => {
      const tried = after.map((is) => ({ is, found: this.#single(path, was, is, direction) }));
      const match = tried.find(({ found }) => found.length === 0);
      if (match) kept.add(match.is);
      return match ? [] : [`${path} is no longer ${this.#name(was)}, as it was released`];
    });
    if (lost.length > 0) return lost;
    const kinds = [(type: ts.Type) => type.isStringLiteral(), isObject].filter(
      (isKind) => before.filter(isKind).length > (isKind === isObject ? 1 : 0),
    );
    return after
      .filter((is) => !kept.has(is) && !kinds.some((isKind) => isKind(is)))
      .map((is) => `${path} may now be ${this.#name(is)}`);
  }

  #single(path: string, was: ts.Type, is: ts.Type, direction: Direction): string[] {
    const checker = this.#checker;
    if (was === is) return [];
    const changed = [`${path} changed from ${this.#name(was)} to ${this.#name(is)}`];
    if (was.flags & is.flags & ts.TypeFlags.Instantiable) {
      if (this.#name(was) !== this.#name(is)) return changed;
      const [before, after] = [was, is].map(
        (type) => checker.getBaseConstraintOfType(type) ?? checker.getUnknownType(),
      );
      return this.breaks(path, before, after, direction);
    }
    if (!isObject(was) || !isObject(is)) return changed;
    if (this.#isBuiltIn(was) || this.#isBuiltIn(is)) {
      const [before, after] = [was, is] as ts.TypeReference[];
      if (!before.target || before.target !== after.target) return changed;
      const given = checker.getTypeArguments(after);
      return checker
        .getTypeArguments(before)
        .slice(0, before.target.typeParameters?.length ?? 0)
        .flatMap((argument, index) => this.breaks(path, argument, given[index], direction));
    }
    // Only the library makes instances of its classes, so a caller never has to supply their members.
    const flow = was.isClass() ? 'output' : direction;
    return [
      ...this.#members(path, this.#propertiesOf(was), this.#propertiesOf(is), flow),
      ...this.#signatures(path, was.getCallSignatures(), is.getCallSignatures(), flow),
      ...this.#signatures(`new ${path}`, was.getConstructSignatures(), is.getConstructSignatures(), flow),
    ];
  }

  #signatures(path: string, before: readonly ts.Signature[], after: readonly ts.Signature[], direction: Direction) {
    return before.flatMap((was) => {
      const tried = after.map((is) => [
        ...this.#members(
          `${path}()`,
          this.#parametersOf(was),
          this.#parametersOf(is),
          direction === 'input' ? 'output' : 'input',
        ),
        ...this.breaks(`${path}()`, was.getReturnType(), is.getReturnType(), direction),
      ]);
      return tried.find((found) => found.length === 0) ?? tried[0] ?? [`${path} can no longer be called`];
    });
  }

  #members(path: string, before: Members, after: Members, direction: Direction) {
    return memberBreaks(path, before, after, direction, (at, was, is) =>
      this.breaks(at, was.type, is.type, direction, was.optional || is.optional),
    );
  }

  #propertiesOf(type: ts.Type): Members {
    const checker = this.#checker;
    const members: Members = new Map();
    for (const property of checker.getPropertiesOfType(type)) {
      if (property.name.startsWith('#') || property.flags & ts.SymbolFlags.Prototype) continue;
      const modifiers = property.valueDeclaration ? ts.getCombinedModifierFlags(property.valueDeclaration) : 0;
      if (modifiers & ts.ModifierFlags.NonPublicAccessibilityModifier) continue;
      const optional = Boolean(property.flags & ts.SymbolFlags.Optional);
      members.set(property.name, { optional, type: checker.getTypeOfSymbol(property) });
    }
    for (const index of checker.getIndexInfosOfType(type))
      members.set(`[${this.#name(index.keyType)}]`, { optional: false, type: index.type });
    return members;
  }

  /** By position, since a caller never writes their names. */
  #parametersOf({ parameters }: ts.Signature): Members {
    return new Map(
      parameters.map((parameter, index) => {
        const declaration = parameter.valueDeclaration as ts.ParameterDeclaration;
        const rest = declaration.dotDotDotToken !== undefined;
        const optional = rest || declaration.questionToken !== undefined;
        return [
          `${rest ? 'rest' : 'argument'}${index + 1}`,
          { optional, type: this.#checker.getTypeOfSymbol(parameter) },
        ];
      }),
    );
  }

  /** Such as an array or a promise, of which only the type arguments can differ. */
  #isBuiltIn(type: ts.Type) {
    const symbol = type.getSymbol();
    if (!symbol || !(symbol.flags & ts.SymbolFlags.Interface)) return this.#checker.isTupleType(type);
    return this.program.isSourceFileDefaultLibrary(symbol.declarations![0].getSourceFile());
  }

  #name(type: ts.Type) {
    return this.#checker.typeToString(type);
  }
}

type Members = Map<string, { optional: boolean; type: ts.Type }>;

function isObject({ flags }: ts.Type) {
  return Boolean(flags & (ts.TypeFlags.Object | ts.TypeFlags.Intersection));
}
