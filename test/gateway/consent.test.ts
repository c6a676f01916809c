import assert from 'node:assert/strict';
import { refused } from '../support/checks.js';
import { onEachStore } from '../support/postgres.js';
import { useWorld } from '../support/world.js';

onEachStore('consent', () => {
  const the = useWorld('each', { without: ['US'] });
  const owners = async () =>
    [...new Set((await the.world.query('steps', { cache: false })).rows.map(({ owner }) => owner))].join('');
  const list = (rows: string) =>
    the.world.init({ 'london/research/consent.csv': `Owner,steps\n${rows.replaceAll(' ', '\n')}\n` });

  it('holds from the moment it is recorded, for its type and data ID alone', async () => {
    await the.world.consent('b', true, 'steps', 'marketing');
    await the.world.consent('c', false, 'weight');
    assert.equal(await owners(), 'ac');
    await the.world.consent('a', false);
    await the.world.consent('e', true, 'Steps', 'Research');
    assert.equal(await owners(), 'ce');
  });

  it("keeps an owner's own No through every reload and restart", async () => {
    await the.world.consent('a', false);
    for (const rows of ['a,Yes c,Yes', 'a,No c,Yes', 'a,Yes c,Yes', 'c,Yes', 'a,Yes c,Yes']) {
      await list(rows);
      assert.equal(await owners(), 'c');
    }
    await the.world.restart('london');
    assert.equal(await owners(), 'c');
    await the.world.consent('a', true);
    assert.equal(await owners(), 'ac');
  });

  it("keeps an owner's own Yes until the list changes to No", async () => {
    await the.world.consent('b', true);
    await the.world.consent('d', true);
    await list('b,No');
    assert.equal(await owners(), 'bd');
    await list('b,No d,No');
    assert.equal(await owners(), 'b');
  });

  it("ends when the folder's list no longer says Yes", async () => {
    await list('a, b,Yes');
    assert.equal(await owners(), 'b');
  });

  it('is read from a * column for data IDs without their own', async () => {
    await the.world.init({ 'london/research/consent.csv': 'Owner,weight,*\na,Yes,No\nd,No,Yes\n' });
    assert.equal(await owners(), 'd');
  });

  it('applies to non-privacy data once a query filters on owner attributes', async () => {
    await the.world.init({ 'gb/privacy.csv': 'Rule,*\nr,Non-privacy\n' });
    await the.world.restart('london');
    assert.equal((await the.world.query('steps')).rows.length, 9);
    assert.deepEqual((await the.world.query('steps', { owners: ['age>=45'] })).notes, ['row-c1', 'row-c2']);
    assert.deepEqual((await the.world.query('rain', { owners: ['age>=0'], from: 'london' })).rows, []);
  });

  it('comes with a warning where it may not do what was meant', async () => {
    assert.match((await the.world.consent('a', false, 'steps', 'reserch')).warnings.join(), /Did you mean "research"/);
    assert.match((await the.world.consent('a', false, 'rain')).warnings.join(), /non-privacy data/);
    assert.deepEqual((await the.world.consent('a', false)).warnings, []);
  });

  it('is refused for a data ID that the model lacks', () =>
    refused(the.world.consent('a', false, 'stpes'), 'input-invalid', /Did you mean "steps"/));
});
