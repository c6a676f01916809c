import assert from 'node:assert/strict';
import { freePort } from '../../cli/federation/layout.js';

describe('the ports of a new federation', () => {
  it('differ, although no server has taken them yet', async () => {
    // Drawn blindly, some 25 of so many would be repeats.
    const ports = new Set();
    for (let n = 0; n < 1000; n++) ports.add(await freePort());
    assert.equal(ports.size, 1000);
  });
});
