import assert from 'node:assert/strict';
import { pino } from 'pino';
import { assembleGateway } from '../../gateway/app/gateway.js';
import { authorizeWrite } from '../../gateway/enforcement/index.js';
import { subjectFor } from '../../gateway/grants/principals.js';
import { refused } from '../support/checks.js';
import { useWorld } from '../support/world.js';

describe('a write by an endpoint that checks no row itself', () => {
  const the = useWorld('all');

  it('is refused, unlogged and unsent, where a rule or consent bars the row', async () => {
    const { world } = the;
    await world.rules([{ name: 'Small counts', data: 'steps', allow: ['read', 'write'], where: 'count<1000' }]);
    const subject = subjectFor({ name: 'writer', country: 'JP', type: 'research' }, Infinity, undefined);
    const principal = { kind: 'direct' as const, id: 'test', subject, roles: [], authentication: 3 };
    const sent: string[] = [];
    const write = (owner: string, count: number) =>
      world.atGateway((home) =>
        authorizeWrite(
          assembleGateway(home, pino({ enabled: false })).enforcer,
          { endpoint: 'test', principal },
          async (open) => {
            const [target] = await open(['steps'], 'write');
            const rows = [{ key: 1, values: [owner, '2026-01-01', count, ''] }];
            return {
              writes: [{ target, action: 'create', fields: ['count'], rows, count: 1 }],
              send: async () => void sent.push(`${owner} ${count}`),
            };
          },
        ),
      );
    await refused(write('a', 1000), 'policy-denied', /do not let it change these rows/);
    await refused(write('b', 1), 'policy-denied', /do not let it change these rows/);
    await write('a', 1);
    assert.deepEqual([sent, world.entries().filter(({ kind }) => kind === 'write').length], [['a 1'], 1]);
  });
});
