import { layers } from './layers.js';
import { noFolderCycles } from './no-folder-cycles.js';
import { oneEvaluator } from './one-evaluator.js';
import { tableOwners } from './table-owners.js';

/** The rules that hold the source's structure. Their paths start from the folder in ESLint's `settings.root`. */
export const structure = {
  rules: { layers, 'no-folder-cycles': noFolderCycles, 'one-evaluator': oneEvaluator, 'table-owners': tableOwners },
};
