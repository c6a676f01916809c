import { destinationsOf } from '../../formats/cells/countries.js';
import { fold } from '../../protocol/names.js';
import type { Context, Question } from '../decision.js';
import type { RuleAction } from '../rules/rulebook.js';
import { CATEGORIES, type RequestAttribute, type XacmlRequest } from './request.js';
import type { Designator } from './status.js';
import { DATA_TYPES, type DataType } from './values/types.js';

const { AccessSubject, Resource, Action: OfAction } = CATEGORIES;
const STANDARD = 'urn:oasis:names:tc:xacml:';

const attribute = (category: string, id: string, { id: dataType }: DataType = DATA_TYPES.string): Designator => ({
  category,
  id,
  dataType,
  issuer: undefined,
});

/** What a gateway tells its XACML policies. The NGSI ones are named as Wilma and the policies written for it have them. */
export const ATTRIBUTES = {
  application: attribute(AccessSubject, `${STANDARD}1.0:subject:subject-id`),
  role: attribute(AccessSubject, `${STANDARD}2.0:subject:role`),
  type: attribute(AccessSubject, 'urn:sekisho:subject:type'),
  country: attribute(AccessSubject, 'urn:sekisho:subject:country'),
  countryGroup: attribute(AccessSubject, 'urn:sekisho:subject:country-group'),
  certificate: attribute(AccessSubject, 'urn:sekisho:subject:certificate'),
  address: attribute(AccessSubject, 'urn:sekisho:subject:address'),
  location: attribute(AccessSubject, 'urn:sekisho:subject:location'),
  authentication: attribute(AccessSubject, 'urn:sekisho:subject:authentication', DATA_TYPES.integer),
  trust: attribute(AccessSubject, 'urn:sekisho:subject:trust', DATA_TYPES.integer),
  resource: attribute(Resource, `${STANDARD}1.0:resource:resource-id`),
  tenant: attribute(Resource, 'fiware-service'),
  servicePath: attribute(Resource, 'fiware-servicepath'),
  path: attribute(Resource, 'urn:thales:xacml:2.0:resource:sub-resource-id'),
  parameter: attribute(Resource, 'query_string_parameters'),
  action: attribute(OfAction, `${STANDARD}1.0:action:action-id`),
};

/** A request at the NGSIv2 endpoint, decoded. */
export interface NgsiCall {
  method: string;
  path: string;
  /** Each as name=value. */
  parameters: readonly string[];
  /** The id by which a Keyrock's policies know the endpoint. */
  applicationId?: string;
}

/** What a gateway knows of a request, beyond what rules ask. */
export interface XacmlQuestion extends Question, Context {
  certificate?: string;
  /** Where a broker keeps the data. */
  ngsi?: { tenant: string; servicePath: string };
  call?: NgsiCall;
}

export function requestOf(question: XacmlQuestion, action: RuleAction): XacmlRequest {
  const { dataId, country, ngsi, call } = question;
  const whole = (level: number | undefined): bigint[] => (level === undefined ? [] : [BigInt(level)]);
  const values: Record<keyof typeof ATTRIBUTES, readonly unknown[] | undefined> = {
    application: [question.application],
    role: question.roles,
    type: [fold(question.type)],
    country: [country],
    countryGroup: destinationsOf(country).slice(1, -1),
    certificate: [question.certificate],
    address: question.addresses,
    location: question.locations,
    authentication: whole(question.authentication),
    trust: whole(question.trust),
    resource: [dataId, call?.applicationId],
    tenant: [ngsi?.tenant],
    servicePath: [ngsi?.servicePath],
    path: [call?.path],
    parameter: call?.parameters.length === 0 ? [''] : call?.parameters,
    // A policy that knows nothing of statistics permits or denies them with reading.
    action: [action, action === 'aggregate' ? 'read' : call?.method],
  };
  const attributes = Object.entries(ATTRIBUTES).map(([name, { category, id, dataType }]): RequestAttribute => ({
    category,
    id,
    dataType,
    issuer: undefined,
    values: values[name as keyof typeof ATTRIBUTES]?.filter((value) => value !== undefined) ?? [],
  }));
  return { attributes };
}
