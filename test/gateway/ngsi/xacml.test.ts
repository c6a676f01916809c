import assert from 'node:assert/strict';
import { ATTRIBUTES } from '../../../policies/xacml/attributes.js';
import { CATEGORIES } from '../../../policies/xacml/request.js';
import { NAMESPACE } from '../../../policies/xacml/xml/read.js';
import { useNgsi } from '../../support/ngsi.js';
import {
  xApply,
  xAttribute,
  xCondition,
  xFunction,
  xPolicy,
  xPolicySet,
  xRule,
  xTarget,
  xValue,
} from '../../support/xacml.js';

const APPLICATION = '1ce2deef-026e';
const ALGORITHM = '3.0:deny-unless-permit';
const forRole = (role: string, id: string, target) =>
  xRule(
    id,
    'Permit',
    xTarget(target, true),
    xCondition(xApply('3.0:any-of', xFunction('1.0:string-equal'), xValue(role), xAttribute('role'))),
  );

/** As a Keyrock writes them, and AuthzForce gives them back: under a prefix, for one application, with a role in each condition. */
const CITY = xPolicySet(
  [
    xPolicy(
      [
        forRole('resident', 'Read the homes', {
          path: '/v2/entities*',
          action: 'GET',
          tenant: 'city',
          servicePath: '/homes*',
        }),
        forRole('warden', 'Keep the lamps', {
          path: '/v2/entities/lamp*',
          action: ['GET', 'PATCH'],
          tenant: 'city',
          servicePath: '/',
        }),
        forRole('visitor', 'Another tenant', { path: '/v2*', action: 'GET', tenant: 'harbour' }),
      ],
      { algorithm: ALGORITHM, target: xTarget({ resource: APPLICATION }, true) },
    ),
  ],
  { algorithm: ALGORITHM },
)
  .replace(/<(\/?)/g, '<$1ns3:')
  .replaceAll('xmlns=', 'xmlns="http://authzforce.github.io/rest-api-model/xmlns/authz/5" xmlns:ns3=');

describe('XACML at the NGSIv2 endpoint', () => {
  const the = useNgsi({
    edit: (london) => Object.assign(london.ngsi, { applicationId: APPLICATION, decisions: true }),
    files: { 'london/city.xml': CITY },
  });

  it('guards it by role, action, tenant and path prefix', async () => {
    const { door } = the;
    await door.world.rules([{ name: 'Anyone writes', data: '*', allow: ['write'] }]);
    door.meter('m1', 'a');
    door.meter('m2', 'b');
    for (const id of ['lamp1', 'post1']) door.broker.add({ id, type: 'Lamp', watts: 40 });
    const outcomes = {};
    for (const role of ['resident', 'warden', 'visitor']) {
      const headers = { 'x-auth-token': await door.keyFor(role, { roles: [role] }) };
      const asked = [
        await door.call('GET /v2/entities', undefined, headers),
        await door.call('GET /v2/types', undefined, headers),
        await door.call('GET /v2/entities/l%61mp1?type=Lamp', undefined, headers),
        await door.call('GET /v2/entities/post1?type=Lamp', undefined, headers),
        await door.call('PATCH /v2/entities/lamp1/attrs?type=Lamp', { watts: { value: 60 } }, headers),
        await door.call(
          'PATCH /v2/entities/m1/attrs?type=Meter',
          { kwh: { value: 0 } },
          { ...headers, 'fiware-servicepath': '/homes' },
        ),
      ];
      outcomes[role] = asked.map(({ status, json }) =>
        Array.isArray(json) ? json.map(({ id }) => id).join() : status,
      );
    }
    assert.deepEqual(outcomes, {
      resident: ['m1', 403, 403, 403, 403, 403],
      warden: [403, 403, 200, 403, 204, 403],
      visitor: [403, 403, 403, 403, 403, 403],
    });
  });

  it('decides for another enforcement point that has a key, in XML or JSON', async () => {
    const { door } = the;
    const route = 'POST /authzforce-ce/domains/any/pdp';
    const given = (role: string) =>
      Object.entries({
        role,
        resource: APPLICATION,
        path: '/v2/entities',
        tenant: 'city',
        servicePath: '/homes/a',
        action: 'GET',
      });
    const inXml = (role: string) => {
      const categories = Object.values(CATEGORIES).map((category) => {
        const attributes = given(role).filter(([name]) => ATTRIBUTES[name].category === category);
        return `<Attributes Category="${category}">${attributes.map(([name, value]) => `<Attribute AttributeId="${ATTRIBUTES[name].id}" IncludeInResult="false">${xValue(value)}</Attribute>`).join('')}</Attributes>`;
      });
      return Buffer.from(
        `<?xml version="1.0" encoding="UTF-8" standalone="yes"?><Request xmlns="${NAMESPACE}" CombinedDecision="false" ReturnPolicyIdList="false">${categories.join('')}</Request>`,
      );
    };
    const headers = { 'content-type': 'application/xml', accept: 'application/xml', 'fiware-service': undefined };
    assert.match((await door.call(route, inXml('resident'), headers)).text, /<Decision>Permit</);
    assert.match((await door.call(route, inXml('visitor'), headers)).text, /<Decision>Deny</);
    assert.equal((await door.call(route, { Request: {} })).json.Response[0].Decision, 'Deny');
    assert.equal((await door.call(route, inXml('resident'), { ...headers, 'x-auth-token': 'guess' })).status, 401);
    assert.equal((await door.call(route, Buffer.from('<!DOCTYPE a><a/>'), headers)).status, 400);
    assert.equal((await door.call(route, Buffer.alloc(2 ** 20 + 1), headers)).status, 413);
  });
});
