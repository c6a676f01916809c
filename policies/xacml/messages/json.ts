import { type Node, type ParseError, parseTree, printParseErrorCode } from 'jsonc-parser';
import { quote } from '../../../protocol/errors.js';
import { InputError } from '../../../protocol/input/issues.js';
import { suggest } from '../../../protocol/input/suggest.js';
import { lookUp } from '../../../protocol/names.js';
import type { XacmlResult } from '../engine.js';
import { type Directive, plainDecision } from '../outcome.js';
import {
  attributeFrom,
  CATEGORIES,
  checkOneDecision,
  groupsOf,
  type RequestAttribute,
  type XacmlRequest,
} from '../request.js';
import { Indeterminate, STATUS_PREFIX } from '../status.js';
import { DATA_TYPES, type DataType, findDataType } from '../values/types.js';
import { notBuilt } from '../xml/grammar.js';

// The JSON Profile. Requests may be of version 1.0 or 1.1, and responses are of 1.1. A number is read from its text, since 1.0
// is a double where 1 is an integer, and an integer may have more digits than a double.

/** Throws an InputError for what is no JSON, and an Indeterminate for JSON that is no request. */
export function readJsonRequest(text: string, file: string): XacmlRequest {
  const { Request: body } = membersOf(treeOf(text, file), 'The document', ['Request']);
  const request = membersOf(body, 'Request', [
    'ReturnPolicyIdList',
    'CombinedDecision',
    'XPathVersion',
    'MultiRequests',
    'Category',
    ...Object.keys(CATEGORIES),
  ]);
  if (request.MultiRequests) throw malformed(notBuilt('MultiRequests', 'the Multiple Decision Profile'));
  const groups = ['Category', ...Object.keys(CATEGORIES)].flatMap((name) =>
    itemsOf(request[name]).map((item) => {
      const { CategoryId, Attribute } = membersOf(item, name, ['CategoryId', 'Id', 'Content', 'Attribute']);
      const [implied, written] = [lookUp(CATEGORIES, name), textOf(CategoryId, 'CategoryId')];
      const category = written === undefined ? implied : (lookUp(CATEGORIES, written) ?? written);
      if (category === undefined || category !== (implied ?? category))
        throw malformed(`A member of ${name} needs its own CategoryId.`);
      return { category, attributes: itemsOf(Attribute) };
    }),
  );
  checkOneDecision(
    groups.map(({ category }) => category),
    flagOf(request.CombinedDecision, 'CombinedDecision'),
  );
  return {
    attributes: groups.flatMap(({ category, attributes }) =>
      attributes.map((attribute) => readAttribute(attribute, category, text)),
    ),
    returnPolicyIds: flagOf(request.ReturnPolicyIdList, 'ReturnPolicyIdList'),
  };
}

function readAttribute(attribute: Node, category: string, source: string): RequestAttribute {
  const {
    AttributeId,
    Value,
    Issuer,
    DataType: given,
    IncludeInResult,
  } = membersOf(attribute, 'An attribute', ['AttributeId', 'Value', 'Issuer', 'DataType', 'IncludeInResult']);
  const id = textOf(AttributeId, 'AttributeId');
  if (id === undefined || !Value) throw malformed('An attribute needs an AttributeId and a Value.');
  const values = itemsOf(Value);
  const texts = values.map(({ type, value, offset, length }) =>
    type === 'string' ? (value as string) : source.slice(offset, offset + length),
  );
  const kinds = new Set(
    values.map(({ type }, index) => (type !== 'number' ? type : /[.e]/i.test(texts[index]!) ? 'double' : 'integer')),
  );
  if (kinds.has('double')) kinds.delete('integer');
  const named = textOf(given, 'DataType') ?? (kinds.size === 1 ? [...kinds][0]! : 'string');
  const dataType = lookUp<DataType>(DATA_TYPES, named)?.id ?? named;
  const type = findDataType(dataType);
  if (kinds.has('object') || kinds.has('array') || kinds.has('null'))
    throw malformed(`A value of ${quote(id)} is no text, number or boolean.`);
  if (!type && !dataType.includes(':'))
    throw malformed(`There is no data type ${quote(dataType)}. ${suggest(dataType, Object.keys(DATA_TYPES))}`);
  return attributeFrom(
    { category, id, dataType, issuer: textOf(Issuer, 'Issuer') },
    texts,
    flagOf(IncludeInResult, 'IncludeInResult'),
  );
}

function treeOf(text: string, file: string): Node {
  const errors: ParseError[] = [];
  let tree: Node | undefined;
  try {
    tree = parseTree(text, errors, { disallowComments: true });
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
    throw new InputError([{ file, message: 'The JSON is nested too deeply.' }]);
  }
  if (tree && errors.length === 0) return tree;
  const lines = text.slice(0, errors[0]!.offset).split('\n');
  throw new InputError([
    {
      file,
      line: lines.length,
      column: lines.at(-1)!.length + 1,
      message: `This is not valid JSON: ${printParseErrorCode(errors[0]!.error)
        .replace(/\B[A-Z]/g, ' $&')
        .toLowerCase()}.`,
    },
  ]);
}

function membersOf(object: Node | undefined, what: string, known: string[]): Record<string, Node | undefined> {
  if (object?.type !== 'object') throw malformed(`${what} must be an object.`);
  const members: Record<string, Node | undefined> = {};
  for (const { children: [key, value] = [] } of object.children!) {
    const name = key!.value as string;
    if (!known.includes(name)) throw malformed(`${what} has no member ${quote(name)}. ${suggest(name, known)}`);
    if (members[name]) throw malformed(`${what} has ${name} twice.`);
    members[name] = value;
  }
  return members;
}

function itemsOf(value: Node | undefined): Node[] {
  return !value ? [] : value.type === 'array' ? value.children! : [value];
}

function textOf(value: Node | undefined, name: string): string | undefined {
  if (value && value.type !== 'string') throw malformed(`${name} must be a text.`);
  return value?.value as string | undefined;
}

function flagOf(value: Node | undefined, name: string): boolean {
  if (value && value.type !== 'boolean') throw malformed(`${name} must be true or false.`);
  return value?.value === true;
}

function malformed(message: string): Indeterminate {
  return new Indeterminate(message, 'syntax-error');
}

export function writeJsonResponse(result: XacmlResult, echoed: Map<string, RequestAttribute[]>): string {
  const { error, directives, policies } = result;
  const some = <T>(items: T[]): T[] | undefined => (items.length > 0 ? items : undefined);
  const directed = (kind: Directive['kind']): object[] | undefined =>
    some(
      directives
        .filter((one) => one.kind === kind)
        .map(({ id, assignments }) => ({
          Id: id,
          AttributeAssignment: some(
            assignments.map(({ id: AttributeId, category: Category, issuer: Issuer, type, value }) => ({
              AttributeId,
              Category,
              Issuer,
              DataType: type.id,
              Value: asJson(value, type.format(value)),
            })),
          ),
        })),
    );
  const missing = error?.missing;
  const answer = {
    Decision: plainDecision(result),
    Status: {
      StatusCode: { Value: STATUS_PREFIX + (error?.code ?? 'ok') },
      StatusMessage: error?.message,
      StatusDetail: missing && [
        { Category: missing.category, AttributeId: missing.id, DataType: missing.dataType, Issuer: missing.issuer },
      ],
    },
    Obligations: directed('Obligation'),
    AssociatedAdvice: directed('Advice'),
    Category: some(
      [...echoed].map(([CategoryId, attributes]) => ({
        CategoryId,
        Attribute: attributes.map(({ id: AttributeId, issuer: Issuer, dataType, values, echo }) => {
          const all = echo!.map((text, index) => asJson(values[index], text));
          return {
            AttributeId,
            Issuer,
            DataType: dataType,
            Value: all.length === 1 ? all[0] : all,
            IncludeInResult: true,
          };
        }),
      })),
    ),
    PolicyIdentifierList:
      policies &&
      Object.fromEntries(
        [...groupsOf(policies, ({ element }) => `${element}IdReference`)].map(([name, all]) => [
          name,
          all.map(({ id, version }) => ({ Id: id, Version: version })),
        ]),
      ),
  };
  return `${JSON.stringify({ Response: [answer] }, null, 2)}\n`;
}

/** What a JSON number would not carry exactly goes as its text. */
function asJson(value: unknown, text: string): string | number | boolean {
  if (typeof value === 'boolean' || (typeof value === 'number' && Number.isFinite(value))) return value;
  return typeof value === 'bigint' && Number.isSafeInteger(Number(text)) ? Number(text) : text;
}
