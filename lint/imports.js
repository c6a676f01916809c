import { dirname, relative, resolve, sep } from 'node:path';
import ts from 'typescript';

/** By file. The rules and the graph ask about the same text, which is parsed once. */
const parsed = new Map();

/** A file's path from the project's root, with forward slashes. */
export function pathFrom(root, file) {
  return relative(root, file).split(sep).join('/');
}

/** An import names `x.js` where the file is `x.ts`, so paths are compared without the extension. */
export function withoutExtension(path) {
  return path.replace(/\.[cm]?[jt]sx?$/, '');
}

/**
 * A file's relative imports: type imports, re-exports and dynamic imports too.
 * Each has its target's path from the root, without the extension, and its place in the text.
 */
export function importsOf(root, file, text) {
  if (parsed.get(file)?.text !== text) parsed.set(file, { text, imports: parse(root, file, text) });
  return parsed.get(file).imports;
}

function parse(root, file, text) {
  const source = ts.createSourceFile(file, text, {
    languageVersion: ts.ScriptTarget.Latest,
    jsDocParsingMode: ts.JSDocParsingMode.ParseNone,
  });
  const found = [];
  const visit = (node) => {
    const specifier = specifierOf(node);
    if (specifier && ts.isStringLiteralLike(specifier) && specifier.text.startsWith('.')) {
      const { line, character } = source.getLineAndCharacterOfPosition(specifier.getStart(source));
      const target = withoutExtension(pathFrom(root, resolve(dirname(file), specifier.text)));
      found.push({ target, loc: { line: line + 1, column: character } });
    }
    ts.forEachChild(node, visit);
  };
  visit(source);
  return found;
}

function specifierOf(node) {
  if (ts.isImportDeclaration(node) || ts.isExportDeclaration(node)) return node.moduleSpecifier;
  if (ts.isImportTypeNode(node)) return node.argument.literal;
  if (ts.isCallExpression(node) && node.expression.kind === ts.SyntaxKind.ImportKeyword) return node.arguments[0];
  return undefined;
}
