import assert from 'node:assert/strict';
import { pino } from 'pino';
import supertest from 'supertest';
import { serveGateway } from '../../gateway/app/serve.js';
import { refused } from '../support/checks.js';
import { anchorsOf, credentialsOf, send } from '../support/wire.js';
import { useWorld } from '../support/world.js';

describe('every server', () => {
  const the = useWorld('all');

  it('refuses plain HTTP with a problem document', async () => {
    for (const name of ['GB', 'london', 'platform']) {
      const { status, type, body } = await supertest(the.world.party(name).url.replace('https:', 'http:')).get(
        '/v1/directory',
      );
      assert.deepEqual([status, type, body.code], [400, 'application/problem+json', 'https-required']);
    }
  });

  it('answers an unknown route with a whole RFC 9457 document', async () => {
    const { key, cert } = credentialsOf(the.world.home('lab'));
    const { body } = await supertest(the.world.party('platform').url)
      .get('/v1/nothing')
      .ca(anchorsOf(the.world))
      .key(key)
      .cert(cert)
      .expect(404);
    assert.deepEqual(body, {
      type: 'urn:sekisho:error:not-found',
      title: 'not found',
      status: 404,
      code: 'not-found',
      detail: 'There is no route GET "/v1/nothing".',
    });
  });

  it('refuses an oversized body without waiting for it, declared or not', async () => {
    const path = '/v1/gateways/london/data';
    const declared = await send(the.world, 'platform', path, {
      as: 'lab',
      body: 'x',
      headers: { 'content-length': 2 ** 30 },
    });
    const chunked = await send(the.world, 'platform', path, {
      as: 'lab',
      body: 'x'.repeat(65_537),
      headers: { 'transfer-encoding': 'chunked' },
    });
    assert.deepEqual([declared.code, chunked.code], ['message-too-large', 'message-too-large']);
  });

  it('refuses a path that is not valid percent-encoding', async () => {
    assert.equal(
      (await send(the.world, 'platform', '/v1/gateways/%E0/data', { as: 'lab', body: '{}' })).code,
      'message-malformed',
    );
  });

  it('does not start in a home that is served already, and leaves the first alone', async () => {
    await refused(
      serveGateway(the.world.home('london'), { clock: the.world.clock, log: pino({ enabled: false }) }),
      'input-invalid',
      /served already/,
    );
    assert.equal((await the.world.query('steps', { cache: false })).rows.length, 4);
  });
});
