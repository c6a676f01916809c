import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Wallet } from '../../client/wallet/wallet.js';
import { writePrivateFile } from '../../home/files.js';
import { TrustFolder } from '../../home/trust-folder.js';
import { isBbsProof } from '../../pairings/bbs.js';
import { issueCredential } from '../../privacy-ca/credentials.js';
import { Trust } from '../../protocol/certificates/trust.js';
import { challengeAt } from '../../protocol/credentials/messages.js';
import { verifyProof } from '../../protocol/credentials/verify.js';
import { defaultSelection } from '../../protocol/messages/get-data.js';
import { all, refused } from '../support/checks.js';
import { childrenOf } from '../support/command.js';
import { folderWith } from '../support/files.js';
import { needs } from '../support/needs.js';
import { holderOf, send } from '../support/wire.js';
import { MINUTE, useWorld } from '../support/world.js';

const ADULTS = {
  name: 'Adults',
  for: { credential: ['over18'] },
  data: ['rain', 'steps'],
  allow: 'read',
  where: 'day>2026-01-01',
};

describe('an anonymous credential', () => {
  const the = useWorld('all', { files: { 'gb/expiry.csv': 'Rule,*\nUK basic policy,JP 2h\n' } });
  const issued = async (attributes, country = 'JP') => {
    const file = join(folderWith(), 'wallet');
    writePrivateFile(file, JSON.stringify(await the.world.atCa(country, (ca) => issueCredential(ca, attributes))));
    return Object.assign(new Wallet({ file, clock: the.world.clock }), { file });
  };
  const verified = (proof, challenge = 'c', now = the.world.now) =>
    verifyProof(proof, challenge, new TrustFolder(the.world.home('london')).current(), now, isBbsProof);
  const read = (holder: Wallet, dataId = 'rain', more = {}) =>
    all(
      holder.query(dataId, {
        url: the.world.party('london').url,
        trust: readFileSync(join(the.world.home('GB'), 'ca.pem'), 'utf8'),
        ...more,
      }),
    );
  let wallet: Awaited<ReturnType<typeof issued>>;
  before(async () => void (wallet = await issued({ born: '1990-05-17', over18: 'true', resident: 'Tokyo' })));

  it("gives proofs that have nothing in common but what another person's have too", async () => {
    const other = await issued({ over18: 'true', student: 'true' });
    const texts = [
      await wallet.prove({ challenge: 'c', reveal: ['over18'] }),
      await wallet.prove({ challenge: 'c', reveal: ['over18'] }),
      await other.prove({ challenge: 'c', reveal: ['over18'] }),
    ];
    const proofs = texts.map((text) => JSON.parse(text));
    assert.equal(new Set(proofs.map((proof) => JSON.stringify({ ...proof, proof: proof.proof.length }))).size, 1);
    const pieces = proofs.flatMap(({ proof }) => Buffer.from(proof, 'base64url').toString('hex').match(/.{32}/g)!);
    assert.equal(new Set(pieces).size, pieces.length);
    assert.doesNotMatch(texts[0], /1990|Tokyo|born/);
    assert.match(proofs[0].until, /-(01|04|07|10)-01T00:00:00Z$/);
    assert.equal((await verified(proofs[0])).country, 'JP');
  });

  it('has a proof refused that is for another challenge, altered, expired, or from a CA that is not trusted', async () => {
    const proof = JSON.parse(await wallet.prove({ challenge: 'c', reveal: ['resident'] }));
    await refused(verified(proof, 'd'), 'signature-invalid');
    const { issuer } = JSON.parse(readFileSync((await issued({ resident: 'Tokyo' }, 'US')).file, 'utf8'));
    const changes = [
      { attributes: { resident: 'Osaka' } },
      { attributes: { resident: 'Tokyo', mayor: 'true' } },
      { attributes: { resident: 'Tokyo', mayor: 'true' }, slots: { ...proof.slots, mayor: proof.slots.resident } },
      { until: '2099-01-01T00:00:00Z' },
      { proof: proof.proof.slice(0, 500) + (proof.proof[500] === 'A' ? 'B' : 'A') + proof.proof.slice(501) },
      { proof: proof.proof.repeat(20) },
      { issuer },
    ];
    for (const change of changes) await refused(verified({ ...proof, ...change }), 'signature-invalid');
    await refused(verified(proof, 'c', Date.parse(proof.until)), 'certificate-expired');
    await refused(verifyProof(proof, 'c', new Trust([]), the.world.now, isBbsProof), 'certificate-untrusted');
  });

  it("reveals what its holder's rules choose for whoever asks, and nothing to a stranger", async () => {
    const revealed = async (name: string, country: string) =>
      Object.keys(JSON.parse(await wallet.prove({ challenge: 'c', verifier: { name, country } })).attributes);
    wallet.allow({ name: 'city-hall', country: 'JP' }, ['resident', 'born']);
    wallet.allow({ country: 'JP' }, ['over18']);
    assert.deepEqual(
      [await revealed('city-hall', 'JP'), await revealed('bar', 'JP')],
      [['born', 'resident'], ['over18']],
    );
    await refused(revealed('city-hall', 'US'), 'not-permitted');
    assert.deepEqual(await revealed('City-Hall', 'JP'), ['born', 'resident']);
    await refused(
      wallet.prove({ challenge: 'c', verifier: { name: 'city-hall' } }),
      'input-invalid',
      /Give the country/,
    );
    await refused(() => wallet.allow({}, ['ovre18']), 'input-invalid', /Did you mean "over18"/);
  });

  it("opens non-privacy data where a rule takes it, under the issuer's country, and the log has only what was revealed", async () => {
    const { world } = the;
    wallet.allow({ name: 'london', country: 'GB' }, ['over18']);
    await refused(read(wallet), 'policy-denied', /No rule of london takes a proof/);
    await refused(
      async () => world.rules([{ ...ADULTS, for: { credential: ['resident=Kyoto', 'resident=Osaka'] } }]),
      'input-invalid',
      /a rule for each/,
    );
    await world.rules([ADULTS]);
    assert.equal((await world.query('rain', { from: 'london' })).rows.length, 3);
    await world.rules([ADULTS, { name: 'Everyone', data: 'rain', allow: 'read' }]);
    assert.deepEqual(
      (await read(wallet)).map(({ day }) => day),
      ['2026-01-03', '2026-01-05'],
    );
    const { application, country, certificate, grant, revealed } = world.disclosures().at(-1);
    assert.deepEqual(
      [application, country, certificate, grant, revealed],
      ['anonymous/holder', 'JP', '', 'proof', { over18: 'true' }],
    );

    await refused(read(wallet, 'rain', { reveal: ['resident'] }), 'policy-denied');
    assert.deepEqual(world.entries().findLast(({ kind }) => kind !== 'cache').revealed, { resident: 'Tokyo' });
    assert.ok(world.logs.london.some(({ route, code, from }) => route === 'proof' && code && !from));
    await refused(read(wallet, 'steps'), 'policy-denied', /only non-privacy data/);
    await refused(read(wallet, 'weight'), 'policy-denied', /no rule takes a proof/);
    await refused(
      read(await issued({ over18: 'true' }, 'US'), 'rain', { reveal: ['over18'] }),
      'policy-denied',
      /allows US 0/,
    );
    assert.doesNotMatch(JSON.stringify(world.entries()), /1990|127\.0/);
  });

  it('is taken by a gateway once and for one query, while Get Data goes on being answered', async function () {
    needs(this, 'the /proc of Linux');
    const { world } = the;
    await world.rules([ADULTS]);
    const [selection, lab] = [defaultSelection('rain'), await holderOf(world)];
    const { challenge } = (await send(world, 'london', '/v1/proofs')).json;
    const proof = JSON.parse(
      await wallet.prove({
        challenge: challengeAt({ name: 'london', country: 'GB' }, challenge, selection),
        reveal: ['over18'],
      }),
    );
    const present = async (more = {}) =>
      (await send(world, 'london', '/v1/proofs', { body: JSON.stringify({ challenge, proof, selection, ...more }) }))
        .code;
    assert.equal(await present({ selection: defaultSelection('steps') }), 'signature-invalid');

    // With the verifier frozen, only a gateway that does not wait for it can answer.
    const verifiers = childrenOf(process.pid).filter((pid) =>
      readFileSync(`/proc/${pid}/cmdline`, 'utf8').includes('pairings-process'),
    );
    assert.equal(verifiers.length, 1);
    process.kill(verifiers[0], 'SIGSTOP');
    let answered = false;
    const waiting = present().finally(() => (answered = true));
    try {
      for (let page = 0; page < 20; page++) assert.equal((await lab.page()).rows.length, 4);
      assert.equal(answered, false);
    } finally {
      process.kill(verifiers[0], 'SIGCONT');
    }
    assert.deepEqual([await waiting, await present()], [undefined, 'replay']);
    world.now += 2 * MINUTE;
    assert.equal(await present(), 'code-invalid');
  });
});
