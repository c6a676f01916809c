import { describeIssue, InputError } from '../../../protocol/input/issues.js';
import type { XacmlResult } from '../engine.js';
import { type Directive, plainDecision } from '../outcome.js';
import { attributeFrom, checkOneDecision, groupsOf, type RequestAttribute, type XacmlRequest } from '../request.js';
import { Indeterminate, STATUS_PREFIX } from '../status.js';
import { checkGrammar } from '../xml/grammar.js';
import { NAMESPACE, parseXml } from '../xml/read.js';
import { node, toXml, unlessEmpty, type XmlNode } from '../xml/write.js';

/** Throws an InputError for what is no XML, and an Indeterminate for XML that is no request. */
export function readXmlRequest(text: string, file: string): XacmlRequest {
  const root = parseXml(text, file);
  try {
    checkGrammar(root, ['Request']);
    const groups = root.all('Attributes');
    checkOneDecision(
      groups.map((group) => group.required('Category')),
      root.flag('CombinedDecision'),
    );
    const attributes = groups.flatMap((group) =>
      group.all('Attribute').flatMap((attribute) => {
        const about = {
          category: group.required('Category'),
          id: attribute.required('AttributeId'),
          issuer: attribute.attributes.get('Issuer'),
        };
        return [...groupsOf(attribute.children, (value) => value.required('DataType'))].map(([dataType, values]) =>
          attributeFrom(
            { ...about, dataType },
            values.map((value) => value.text),
            attribute.flag('IncludeInResult'),
          ),
        );
      }),
    );
    return { attributes, returnPolicyIds: root.flag('ReturnPolicyIdList') };
  } catch (error) {
    throw error instanceof InputError ? new Indeterminate(describeIssue(error.issues[0]!), 'syntax-error') : error;
  }
}

export function writeXmlResponse(result: XacmlResult, echoed: Map<string, RequestAttribute[]>): string {
  const { error, directives, policies } = result;
  const directed = (kind: Directive['kind']): XmlNode[] =>
    directives
      .filter((one) => one.kind === kind)
      .map(({ id, assignments }) =>
        node(
          kind,
          { [`${kind}Id`]: id },
          assignments.map(({ id: AttributeId, category: Category, issuer: Issuer, type, value }) =>
            node('AttributeAssignment', { AttributeId, Category, Issuer, DataType: type.id }, type.format(value)),
          ),
        ),
      );
  const missing = error?.missing ? [error.missing] : [];
  const parts = [
    node('Decision', {}, plainDecision(result)),
    node('Status', {}, [
      node('StatusCode', { Value: STATUS_PREFIX + (error?.code ?? 'ok') }),
      ...(error ? [node('StatusMessage', {}, error.message)] : []),
      ...unlessEmpty(
        'StatusDetail',
        missing.map(({ category: Category, id: AttributeId, dataType: DataType, issuer: Issuer }) =>
          node('MissingAttributeDetail', { Category, AttributeId, DataType, Issuer }),
        ),
      ),
    ]),
    ...unlessEmpty('Obligations', directed('Obligation')),
    ...unlessEmpty('AssociatedAdvice', directed('Advice')),
    ...[...echoed].map(([Category, attributes]) =>
      node(
        'Attributes',
        { Category },
        attributes.map(({ id: AttributeId, issuer: Issuer, dataType: DataType, echo }) =>
          node(
            'Attribute',
            { AttributeId, Issuer, IncludeInResult: 'true' },
            echo!.map((text) => node('AttributeValue', { DataType }, text)),
          ),
        ),
      ),
    ),
    ...(policies
      ? [
          node(
            'PolicyIdentifierList',
            {},
            policies.map(({ element, id, version }) => node(`${element}IdReference`, { Version: version }, id)),
          ),
        ]
      : []),
  ];
  return toXml(node('Response', { xmlns: NAMESPACE }, [node('Result', {}, parts)]));
}
