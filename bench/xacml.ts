import assert from 'node:assert/strict';
import { preparsePolicySet, statefulIsAuthorized } from '@cedar-policy/cedar-wasm/nodejs';
import { ATTRIBUTES } from '../policies/xacml/attributes.js';
import { exchange } from '../policies/xacml/messages/exchange.js';
import { engineFrom, xPolicy, xRule, xTarget } from '../test/support/xacml.js';
import { alternate } from './load.js';
import { type Figure, ratio } from './measure.js';

/** Rules on a role, an action, a tenant and a path prefix, of which every tenth denies. Half the requests match none. */
export default async function (): Promise<Figure[]> {
  const figures: Figure[] = [];
  for (const count of [10, 1000]) {
    const rules = Array.from({ length: count }, (_, n) => ({
      role: `role${n % 50}`,
      action: n % 3 ? 'GET' : 'POST',
      tenant: `tenant${n % 7}`,
      path: `/v2/entities/${n}/`,
    }));
    const permits = (n: number) => n % 10 !== 9;
    const engine = engineFrom(
      xPolicy(
        rules.map((rule, n) =>
          xRule(`r${n}`, permits(n) ? 'Permit' : 'Deny', xTarget({ ...rule, path: `${rule.path}*` })),
        ),
      ),
    );
    const staticPolicies = rules
      .map(
        ({ role, action, tenant, path }, n) =>
          `${permits(n) ? 'permit' : 'forbid'}(principal == Role::"${role}", action == Action::"${action}", resource == Tenant::"${tenant}") when { context.path like "${path}*" };`,
      )
      .join('\n');
    assert.equal(preparsePolicySet('bench', { staticPolicies }).type, 'success');

    const requests = Array.from({ length: count === 10 ? 2000 : 200 }, (_, turn) => {
      const n = ((turn >> 1) * 37) % count;
      return {
        ...rules[n],
        path: turn % 2 ? '/v2/types' : `${rules[n].path}attrs`,
        allowed: turn % 2 === 0 && permits(n),
      };
    });
    const timing = (decide: (request: (typeof rules)[0]) => boolean) => async () => {
      const start = performance.now();
      for (const request of requests) assert.equal(decide(request), request.allowed);
      return ((performance.now() - start) * 1000) / requests.length;
    };
    const names = ['role', 'action', 'tenant', 'path'] as const;
    const times = await alternate({
      compiled: timing(
        (request) =>
          engine.decide({ attributes: names.map((name) => ({ ...ATTRIBUTES[name], values: [request[name]] })) }, 0)
            .decision === 'Permit',
      ),
      json: timing((request) => {
        const having = (...some) => ({
          Attribute: some.map((name) => ({ AttributeId: ATTRIBUTES[name].id, Value: request[name] })),
        });
        const text = JSON.stringify({
          Request: { AccessSubject: having('role'), Action: having('action'), Resource: having('tenant', 'path') },
        });
        return exchange(engine, text, 'request', 0).result.decision === 'Permit';
      }),
      cedar: timing(({ role, action, tenant, path }) => {
        const answer = statefulIsAuthorized({
          principal: { type: 'Role', id: role },
          action: { type: 'Action', id: action },
          resource: { type: 'Tenant', id: tenant },
          context: { path },
          entities: [],
          preparsedPolicySetId: 'bench',
        });
        return answer.type === 'success' && answer.response.decision === 'allow';
      }),
    });
    figures.push(
      ratio(
        `Cedar's time for a decision against XACML's, at ${count} rules`,
        times.cedar,
        times.compiled,
        { atLeast: 1 },
        'µs',
      ),
      ratio('the same, with the request and the response as JSON text', times.cedar, times.json, {}, 'µs'),
    );
  }
  return figures;
}
