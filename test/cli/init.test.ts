import assert from 'node:assert/strict';
import { existsSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { readIdentity } from '../../home/identity.js';
import { refused } from '../support/checks.js';
import { sekisho } from '../support/command.js';
import { folderWith, readFiles } from '../support/files.js';
import { DAY, World } from '../support/world.js';

describe('init', () => {
  let world: World;
  beforeEach(async () => void (world = await World.create()));
  afterEach(() => world.stop());
  const keys = () => [...readFiles(world.state)].filter(([name]) => /key\.pem$|\.key$/.test(name));
  const certificate = (name: string) => readIdentity(world.home(name)).certificate;

  it('makes each private key in its own home, for its owner only', () => {
    assert.equal(new Set(keys().map(([, bytes]) => bytes.toString())).size, keys().length);
    for (const [name] of keys()) assert.equal(statSync(join(world.state, name)).mode & 0o777, 0o600);
    for (const { home } of world.parties) assert.equal(statSync(home).mode & 0o777, 0o700);
  });

  it("applies changes when run again, and keeps keys, ports and an operator's settings", async () => {
    const before = { keys: keys(), urls: world.parties.map(({ url }) => url), lab: certificate('lab').fingerprint };
    world.configure('london', { timestampWindow: '5s' });
    world.federation.applications.rival.wants.GB.push('rain');
    await world.init();
    assert.deepEqual(
      { keys: keys(), urls: world.parties.map(({ url }) => url), lab: certificate('lab').fingerprint },
      before,
    );
    assert.deepEqual(certificate('rival').profile.data, { GB: ['steps', 'rain'] });
    assert.match(readFiles(world.home('london')).get('config.yaml')!.toString(), /timestampWindow: 5s/);
  });

  it('closes an endpoint that has left the file', async () => {
    const settings = () => readFiles(world.home('london')).get('config.yaml')!.toString();
    world.federation.gateways.london.streams = { showers: { data: 'rain' } };
    await world.init();
    assert.match(settings(), /showers/);
    delete world.federation.gateways.london.streams;
    await world.init();
    assert.doesNotMatch(settings(), /showers/);
  });

  it('renews a certificate that is near its end', async () => {
    world.now += 6 * DAY;
    await world.init();
    assert.ok(certificate('ads').notAfter > world.now + 6 * DAY);
  });

  it('says what a CA left out, and leaves no certificate where that is everything', async () => {
    await world.init({ 'us/certify.csv': 'Application type,Country,Data IDs,Valid for\n' });
    assert.match(world.notes.join('\n'), /ads: Left out "steps" in GB[^]*ads: Nothing that it wants/);
    await refused(() => world.client('ads'), 'certificate-missing');
  });

  it('takes a gateway that has left the file out of the directory, and keeps its home', async () => {
    const home = world.home('tokyo');
    delete world.federation.gateways.tokyo;
    await world.init();
    assert.deepEqual(world.sql('platform', 'select name from gateways'), [{ name: 'london' }]);
    assert.ok(existsSync(join(home, 'key.pem')));
  });

  it('pins only the anchors that a gateway chooses', async () => {
    world.federation.gateways.london.trusts = [];
    await world.init();
    assert.deepEqual(
      [...readFiles(join(world.home('london'), 'trust')).keys()],
      ['GB.pem', 'GB.url', 'JP.pem', 'JP.url'],
    );
  });

  it('changes nothing where any table or data file is bad, and names them all', async () => {
    const before = readFiles(world.state);
    world.federation.applications.extra = world.federation.applications.lab;
    const files = {
      'gb/expiry.csv': 'Rule,steps\nr,1y\n',
      'us/cache.csv': 'Rule,steps\nr,2m\n',
      'tokyo-rain.csv': 'day,mm\n2026-02-30,1\n',
    };
    await refused(
      world.init(files),
      'input-invalid',
      /us\/cache\.csv, row 2, column 2.*\n.*tokyo-rain\.csv, row 2, column 1/,
    );
    assert.deepEqual(readFiles(world.state), before);
  });

  it('exits 2 with the line and column of each fault in the federation file', async () => {
    const faultsOf = async (text: string) => {
      const folder = folderWith({ 'f.yaml': text });
      const { code, stderr } = await sekisho('init', join(folder, 'f.yaml'), '--state', join(folder, 'state'));
      assert.deepEqual([code, existsSync(join(folder, 'state'))], [2, false]);
      return stderr.replaceAll(`${folder}/f.yaml, `, '').trim().split('\n');
    };
    assert.deepEqual(
      await faultsOf('model:\n  a: { n: int }\ncountries: { JP: {} }\nplatform: { country: JP }\ngatways: {}\n'),
      [
        'line 5, column 1: "gatways" is not a known name. Did you mean "gateways"?',
        'line 2, column 11: "model.a.n" must be one of: string, integer, number, boolean, date, datetime, position, structured, decimal.',
      ],
    );
    const gateway =
      'gateways:\n  g:\n    country: JP\n    data:\n      rain: { file: x, columns: { nm: 1 } }\n      snow: { file: x }\n';
    assert.deepEqual(
      await faultsOf(`model: { rain: { mm: number } }\ncountries: { JP: {} }\nplatform: { country: US }\n${gateway}`),
      [
        'line 3, column 22: "US": This country has no CA. Add it under "countries".',
        'line 8, column 35: "nm": There is no such field. Did you mean "mm"?',
        'line 9, column 7: "snow": This is no data ID of the model. Choose from: rain.',
      ],
    );
    assert.match((await faultsOf('model: {}\nmodel: {}\n'))[0], /^line 2, column 1: Map keys must be unique/);
  });
});
