import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { importsOf, pathFrom, withoutExtension } from './imports.js';

/** An editor keeps ESLint running, so the disk is looked at again after this long. */
const FRESH_MS = 2000;

let latest;

/**
 * The edge that an import makes: between the two children of the lowest folder that holds both files.
 * Each end is a path from the root, and a folder's ends in a slash.
 */
export function edgeOf(importer, target) {
  const [from, to] = [withoutExtension(importer), target].map((path) => path.split(/(?<=\/)/));
  const depth = from.findIndex((name, index) => name !== to[index]);
  return depth < 0 ? undefined : [from, to].map((names) => names.slice(0, depth + 1).join(''));
}

/** The edges of all the source in `folders`: from one end, to the other, to a file whose import makes that edge. */
export function graphOf(root, folders) {
  const key = JSON.stringify([root, folders]);
  if (latest?.key === key && Date.now() - latest.at < FRESH_MS) return latest.graph;
  const graph = new Map();
  for (const file of folders.flatMap((folder) => sourceFilesIn(join(root, folder)))) {
    const importer = pathFrom(root, file);
    for (const { target } of importsOf(root, file, readFileSync(file, 'utf8'))) {
      const [from, to] = edgeOf(importer, target) ?? [];
      if (from === undefined) continue;
      if (!graph.has(from)) graph.set(from, new Map());
      graph.get(from).set(to, importer);
    }
  }
  latest = { key, at: Date.now(), graph };
  return graph;
}

/** The steps of a shortest path, each with where it leads and the file that imports it. Undefined where there is none. */
export function shortestPath(graph, start, end) {
  const paths = new Map([[start, []]]);
  for (const [node, steps] of paths) {
    if (node === end) return steps;
    for (const [to, importer] of graph.get(node) ?? []) if (!paths.has(to)) paths.set(to, [...steps, { to, importer }]);
  }
  return undefined;
}

function sourceFilesIn(folder) {
  return readdirSync(folder, { recursive: true })
    .filter((name) => /\.tsx?$/.test(name))
    .map((name) => join(folder, name));
}
