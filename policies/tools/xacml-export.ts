import { ANYWHERE, COUNTRIES, destinationsOf } from '../../formats/cells/countries.js';
import { type Period, ZERO } from '../../formats/cells/periods.js';
import { parsePrivacy } from '../../formats/cells/words.js';
import { OTHER_DATA, type RuleTable } from '../../protocol/messages/basic-policy.js';
import { parseExpiry } from '../tables/expiry-cell.js';
import { ATTRIBUTES } from '../xacml/attributes.js';
import { algorithmId } from '../xacml/combining.js';
import { functionId } from '../xacml/functions/library.js';
import { OBLIGATIONS } from '../xacml/obligations.js';
import type { Designator } from '../xacml/status.js';
import { NANOS } from '../xacml/values/times.js';
import { DATA_TYPES, type DataType } from '../xacml/values/types.js';
import { NAMESPACE } from '../xacml/xml/read.js';
import { node, toXml, type XmlNode } from '../xacml/xml/write.js';

interface Layer {
  folder: string;
  tables: readonly RuleTable[];
}

const { string, dayTimeDuration, yearMonthDuration } = DATA_TYPES;

/**
 * The expiry and privacy tables as one policy set. Each cell is a rule for each country that it names, and one that denies the
 * others. Under deny-overrides a Permit gathers every row's lifetime, of which the shortest counts.
 */
export function exportTables(layers: readonly Layer[]): string {
  const ofKind = (kind: RuleTable['kind']): (RuleTable & { folder: string })[] =>
    layers.flatMap(({ folder, tables }) =>
      tables.filter((table) => table.kind === kind).map((table) => ({ ...table, folder })),
    );
  const policies = ofKind('expiry').map((table, index) =>
    node(
      'Policy',
      {
        PolicyId: `urn:sekisho:expiry:${index + 1}`,
        Version: '1.0',
        RuleCombiningAlgId: algorithmId('rule', '3.0:deny-overrides'),
      },
      [
        node('Description', {}, `${table.file} in ${table.folder}`),
        node('Target'),
        ...table.columns.map((_, column) =>
          node('VariableDefinition', { VariableId: `column-${column + 1}` }, [concerning(table, column)]),
        ),
        ...table.rows.flatMap(({ row, rule, cells }) =>
          cells.flatMap((cell, column) =>
            cell ? rulesFor(cell, `row ${row}, ${table.columns[column]}`, rule, column) : [],
          ),
        ),
      ],
    ),
  );
  const saying = (privacy: boolean): XmlNode =>
    apply(
      '1.0:or',
      ...ofKind('privacy').flatMap((table) =>
        table.columns.flatMap((_, column) =>
          table.rows.some(({ cells }) => cells[column] && parsePrivacy(cells[column]) === privacy)
            ? concerning(table, column)
            : [],
        ),
      ),
    );
  return toXml(
    node(
      'PolicySet',
      {
        xmlns: NAMESPACE,
        PolicySetId: 'urn:sekisho:tables',
        Version: '1.0',
        PolicyCombiningAlgId: algorithmId('policy', '3.0:deny-overrides'),
      },
      [
        node('Target'),
        ...policies,
        obligation(OBLIGATIONS.privacy, apply('1.0:or', saying(true), apply('1.0:not', saying(false)))),
      ],
    ),
  );
}

/** A country's own period goes before its group's, and that before the one for all others. */
function rulesFor(cell: string, place: string, name: string, column: number): XmlNode[] {
  const periods = parseExpiry(cell);
  const order = [...COUNTRIES].map(destinationsOf).sort((a, b) => b.length - a.length)[0]!;
  const named = [...new Set([...periods.keys(), ANYWHERE])].sort((a, b) => order.indexOf(a) - order.indexOf(b));
  const isIn = (destination: string): XmlNode =>
    apply(
      '1.0:string-is-in',
      literal(string, destination),
      designator(ATTRIBUTES[COUNTRIES.has(destination) ? 'country' : 'countryGroup'], COUNTRIES.has(destination)),
    );
  return named.map((destination, index) => {
    const period = periods.get(destination) ?? ZERO;
    const earlier = COUNTRIES.has(destination) ? [] : named.slice(0, index);
    const tests = [
      node('VariableReference', { VariableId: `column-${column + 1}` }),
      ...(destination === ANYWHERE ? [] : [isIn(destination)]),
      ...(earlier.length > 0 ? [apply('1.0:not', apply('1.0:or', ...earlier.map(isIn)))] : []),
    ];
    return node('Rule', { RuleId: `${name} (${place}, ${destination})`, Effect: period === ZERO ? 'Deny' : 'Permit' }, [
      node('Condition', {}, [apply('1.0:and', ...tests)]),
      ...(period === ZERO ? [] : [obligation(OBLIGATIONS.lifetime, durationOf(period))]),
    ]);
  });
}

/** Whether a request is of the table's type, and for the column's data. */
function concerning({ type, columns }: RuleTable, column: number): XmlNode {
  const is = (about: Designator, name: string): XmlNode =>
    apply(
      '3.0:any-of',
      node('Function', { FunctionId: functionId('3.0:string-equal-ignore-case') }),
      literal(string, name),
      designator(about, true),
    );
  const others = columns.filter((name) => name !== OTHER_DATA).map((name) => is(ATTRIBUTES.resource, name));
  const ofData =
    columns[column] === OTHER_DATA
      ? apply('1.0:not', apply('1.0:or', ...others))
      : is(ATTRIBUTES.resource, columns[column]!);
  return type === null ? ofData : apply('1.0:and', is(ATTRIBUTES.type, type), ofData);
}

function durationOf({ months, ms }: Period): XmlNode {
  return months > 0 ? literal(yearMonthDuration, BigInt(months)) : literal(dayTimeDuration, BigInt(ms) * NANOS.milli);
}

function obligation(id: string, value: XmlNode): XmlNode {
  return node('ObligationExpressions', {}, [
    node('ObligationExpression', { ObligationId: id, FulfillOn: 'Permit' }, [
      node('AttributeAssignmentExpression', { AttributeId: id }, [value]),
    ]),
  ]);
}

function apply(short: string, ...operands: XmlNode[]): XmlNode {
  return node('Apply', { FunctionId: functionId(short) }, operands);
}

function literal<T>(type: DataType<T>, value: T): XmlNode {
  return node('AttributeValue', { DataType: type.id }, type.format(value));
}

function designator({ category, id, dataType }: Designator, needed: boolean): XmlNode {
  return node('AttributeDesignator', {
    Category: category,
    AttributeId: id,
    DataType: dataType,
    MustBePresent: String(needed),
  });
}
