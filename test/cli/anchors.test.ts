import assert from 'node:assert/strict';
import { X509Certificate } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { anchorsIn } from '../../cli/checking.js';
import { TrustFolder } from '../../home/trust-folder.js';
import { ok, sekisho } from '../support/command.js';
import { folderWith } from '../support/files.js';
import { useWorld } from '../support/world.js';

describe('an anchor in DER', () => {
  const the = useWorld('all');
  const anchorOf = (country: string) => new X509Certificate(readFileSync(join(the.world.home(country), 'ca.pem')));
  const fileOf = (contents: Buffer) => join(folderWith({ 'ca.cer': contents }), 'ca.cer');

  it('is pinned by "trust add", and kept as PEM', async () => {
    const home = the.world.home('lab');
    await ok('trust', 'remove', 'GB', '--home', home);
    await ok('trust', 'add', fileOf(anchorOf('GB').raw), '--country', 'GB', '--home', home);
    assert.equal(readFileSync(join(home, 'trust/GB.pem'), 'utf8'), anchorOf('GB').toString());
  });

  it('is taken by --trust, alone or beside another, as PEM in UTF-16 is', () => {
    const countriesIn = (contents: Buffer) => anchorsIn(fileOf(contents)).map(({ country }) => country);
    assert.deepEqual(countriesIn(anchorOf('GB').raw), ['GB']);
    assert.deepEqual(countriesIn(Buffer.concat([anchorOf('GB').raw, anchorOf('JP').raw])), ['GB', 'JP']);
    assert.deepEqual(countriesIn(Buffer.from(`\uFEFF${anchorOf('GB')}`, 'utf16le')), ['GB']);
  });

  it("is taken from a home's trust folder", () => {
    const folder = new TrustFolder(folderWith({ 'trust/GB.pem': anchorOf('GB').raw }));
    assert.equal(folder.anchorOf('GB')?.pem, anchorOf('GB').toString());
  });

  it('is refused, with the name of its file, if it is cut short', async () => {
    const file = fileOf(anchorOf('GB').raw.subarray(0, 99));
    const { code, stderr } = await sekisho('trust', 'add', file, '--country', 'GB', '--home', the.world.home('lab'));
    assert.equal(code, 2);
    assert.match(stderr, /ca\.cer.*not X\.509 in PEM or DER/);
  });
});
