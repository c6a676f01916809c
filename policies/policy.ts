import type { RuleTable, XacmlFile } from '../protocol/messages/basic-policy.js';
import type { Rule } from '../protocol/messages/rules.js';
import { Rulebook } from './rules/rulebook.js';
import { TableSet } from './tables/table-set.js';
import { XacmlGate } from './xacml/gate.js';

/** The contents of one policy folder, and the name by which decisions cite it. */
export interface PolicyLayer {
  folder: string;
  tables: readonly RuleTable[];
  rules?: readonly Rule[];
  xacml?: readonly XacmlFile[];
}

/** Stands in for folders that a tool does not know. It allows all that the known tables are silent on, and loosens nothing that they say. */
export const SILENCE_ALLOWS: PolicyLayer = {
  folder: 'other folders',
  tables: (
    [
      ['expiry', '* 100y'],
      ['privacy', 'Non-privacy'],
    ] as const
  ).map(([kind, cell]) => ({
    kind,
    type: null,
    file: '',
    columns: ['*'],
    rows: [{ row: 0, rule: 'not known here', cells: [cell] }],
  })),
};

/** Policy folders, the national one first, compiled for `evaluate`. */
export class Policy {
  readonly folders: readonly string[];
  readonly tables: TableSet;
  readonly rulebook: Rulebook;
  readonly xacml: XacmlGate;

  constructor(layers: readonly PolicyLayer[]) {
    this.folders = layers.map(({ folder }) => folder);
    this.tables = new TableSet(layers);
    this.rulebook = new Rulebook(layers);
    this.xacml = new XacmlGate(layers);
  }
}
