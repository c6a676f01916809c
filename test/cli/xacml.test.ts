import assert from 'node:assert/strict';
import { join } from 'node:path';
import { ATTRIBUTES } from '../../policies/xacml/attributes.js';
import { NAMESPACE } from '../../policies/xacml/xml/read.js';
import { ok, sekisho } from '../support/command.js';
import { folderWith } from '../support/files.js';
import { xPolicy, xPolicySet, xRule } from '../support/xacml.js';

describe('sekisho xacml eval', () => {
  const evaluate = (files, ...more: string[]) => {
    const folder = folderWith({ request: '{"Request": {}}', ...files });
    return sekisho(
      'xacml',
      'eval',
      '--policy',
      join(folder, 'first.xml'),
      '--policies',
      folder,
      '--request',
      join(folder, 'request'),
      ...more,
    );
  };

  it("follows references, and answers in the request's format, whatever the decision", async () => {
    const files = {
      'first.xml': xPolicySet(['<PolicyIdReference>policy</PolicyIdReference>']),
      'second.xml': xPolicy([xRule('shut', 'Deny')]),
    };
    const { code, stdout, stderr } = await evaluate(files, '--explain');
    assert.deepEqual([code, JSON.parse(stdout).Response[0].Decision], [0, 'Deny']);
    assert.match(stderr, /^Deny, by rule "shut" \(.*second.xml, line 2\)/);
    const request = `<Request xmlns="${NAMESPACE}" CombinedDecision="false" ReturnPolicyIdList="false"><Attributes Category="c"/></Request>`;
    assert.match((await evaluate({ ...files, request })).stdout, /<Decision>Deny<\/Decision>/);
  });

  it('exits 2 for an invalid policy, with its line and column', async () => {
    const { code, stdout, stderr } = await evaluate({ 'first.xml': xPolicy([xRule('r', 'Allow')]) });
    assert.deepEqual([code, stdout], [2, '']);
    assert.match(stderr, /first.xml, line 2, column 1: Effect must be Permit or Deny/);
  });

  it('decides by what policy export wrote', async () => {
    const exported = await ok('policy', 'export', '--xacml', folderWith({ 'expiry.csv': 'Rule,steps\nUK,JP 2h\n' }));
    const from = async (country: string) => {
      const having = (name: string, Value: string) => ({ Attribute: [{ AttributeId: ATTRIBUTES[name].id, Value }] });
      const request = JSON.stringify({
        Request: { AccessSubject: having('country', country), Resource: having('resource', 'steps') },
      });
      const [{ Decision, Obligations = [] }] = JSON.parse(
        (await evaluate({ 'first.xml': exported.stdout, request })).stdout,
      ).Response;
      return [Decision, ...Obligations.map(({ AttributeAssignment }) => AttributeAssignment[0].Value)];
    };
    assert.deepEqual([await from('JP'), await from('US')], [['Permit', 'PT2H', true], ['Deny']]);
  });
});
