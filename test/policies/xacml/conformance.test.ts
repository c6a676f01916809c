import assert from 'node:assert/strict';
import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { Engine, parsePolicy } from '../../../policies/xacml/engine.js';
import { isXacmlName, readXacmlText } from '../../../policies/xacml/files.js';
import { exchange } from '../../../policies/xacml/messages/exchange.js';
import { parseXml } from '../../../policies/xacml/xml/read.js';
import { needs, SHARED } from '../../support/needs.js';

const CASES = join(SHARED, 'data/xacml/mandatory');

/** A response's decision, status code, obligations, advice and attributes, as text and in no order. */
function essence(xml: string) {
  const flat = ({ name, attributes, children, text }) =>
    `${name}(${[...attributes].sort().join(' ')}|${children.length > 0 ? children.map(flat).sort().join(' ') : text.trim()})`;
  const [result, second] = parseXml(xml, 'response').children;
  assert.equal(second, undefined);
  return {
    status: result.one('Status')!.one('StatusCode')!.required('Value'),
    rest: result.children
      .filter(({ name }) => name !== 'Status')
      .map(flat)
      .sort(),
  };
}

describe('the XACML conformance cases', () => {
  it('all pass: 339 decisions with all that comes with them, and 6 policies refused', function () {
    needs(this, 'shared data');
    const tally = { decided: 0, refused: 0 };
    for (const name of readdirSync(CASES)) {
      const read = (file: string) => readXacmlText(join(CASES, name, file));
      const others = existsSync(join(CASES, name, 'Policies'))
        ? readdirSync(join(CASES, name, 'Policies')).filter(isXacmlName)
        : [];
      const files = others.length > 0 ? others.map((file) => `Policies/${file}`) : ['Policy.xml'];
      const load = () => {
        const documents = files.map((file) => parsePolicy(read(file), `${name}/${file}`));
        return new Engine(
          documents,
          documents.find(({ place }) => place.file.endsWith('/Policy.xml')),
        );
      };
      if (existsSync(join(CASES, name, 'Request.xml.ignore'))) {
        assert.throws(load, /, line \d+, column \d+: .*(must be|starts at 0)/, name);
        tally.refused++;
      } else {
        const { response } = exchange(load(), read('Request.xml'), name, Date.now());
        assert.deepEqual({ name, ...essence(response) }, { name, ...essence(read('Response.xml')) });
        tally.decided++;
      }
    }
    assert.deepEqual(tally, { decided: 339, refused: 6 });
  });
});
