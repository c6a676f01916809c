import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Ajv } from 'ajv';
import { eraseOwner } from '../../gateway/features/owner-rights/erase.js';
import { formatTime } from '../../protocol/time.js';
import { eventually, refused } from '../support/checks.js';
import { json, ok, sekisho } from '../support/command.js';
import { folderWith, readFiles } from '../support/files.js';
import { needs, SHARED } from '../support/needs.js';
import { onEachStore } from '../support/postgres.js';
import { DAY, HOUR, useWorld } from '../support/world.js';

const SETTINGS = {
  controller: {
    name: 'Example Health Cloud',
    contact: 'Data protection officer',
    address: { locality: 'London' },
    email: 'dpo@example.org',
    phone: '+44 20 7946 0000',
  },
  notice: {
    version: '3',
    url: 'https://example.org/notice/3',
    language: 'en',
    sensitive: { steps: 'Health' },
    retention: 'Five years',
    withdrawal: 'Write to us.',
  },
};
const claimsOf = (jws: string) => JSON.parse(Buffer.from(jws.split('.')[1], 'base64url').toString());

describe("an owner's decisions", () => {
  const the = useWorld('each', {
    without: ['tokyo'],
    files: {
      'gb/expiry.csv': 'Rule,*\nr,30days\n',
      'us/certify.csv': 'Application type,Country,Data IDs,Valid for\nresearch,*,steps,90days\n',
    },
    edit(federation) {
      Object.assign(federation.gateways.london, SETTINGS);
      federation.applications.ads.type = 'research';
    },
  });
  const home = () => ['--home', the.world.home('london')];
  const trust = (country = 'GB') => ['--trust', join(the.world.home(country), 'ca.pem')];
  const owners = async (application = 'lab', options = { cache: false }) =>
    [...new Set((await the.world.query('steps', options, application)).rows.map(({ owner }) => owner))].join('');
  const limited = (limits) => the.world.consent('a', true, 'steps', 'research', limits);
  const list = (answer: string) =>
    the.world.init({ 'london/research/consent.csv': `Owner,steps\na,${answer}\nc,Yes\n` });
  const history = async () =>
    (await json('consent', 'history', '--owner', 'a', ...home())).filter(({ dataId }) => dataId === 'steps');

  it('may hold for named countries only, which no list undoes', async () => {
    await limited({ countries: ['Japan', 'EEA'] });
    assert.deepEqual([await owners('lab'), await owners('ads')], ['ac', 'c']);
    for (const answer of ['No', 'Yes', '', 'Yes']) await list(answer);
    assert.deepEqual([await owners('lab'), await owners('ads')], ['ac', 'c']);
    assert.match((await ok('consent', 'export', ...home())).stdout, /^a,Yes in AT BE .* JP /m);
    await limited({});
    assert.equal(await owners('ads'), 'ac');
  });

  it('may end at a set time, in the cache too, and the end is recorded', async () => {
    await limited({ until: the.world.now + HOUR });
    await eventually(async () => assert.ok((await the.world.query('steps')).cached, 'not yet'));
    assert.equal(await owners('lab', { cache: true }), 'ac');
    the.world.now += HOUR;
    assert.equal(await owners(), 'c');
    await eventually(async () => assert.ok((await the.world.query('steps')).cached, 'not yet'));
    assert.equal(await owners('lab', { cache: true }), 'c');
    assert.equal((await history()).at(-1).state, 'expired');
  });

  it('are refused with limits that make no sense, and nothing is recorded', async () => {
    await refused(limited({ until: the.world.now }), 'input-invalid', /has passed/);
    await refused(limited({ countries: ['Japn'] }), 'input-invalid', /Did you mean JP/);
    await refused(limited({ language: 'Plain English' }), 'input-invalid', /language tag/);
    await refused(
      the.world.consent('a', false, 'steps', 'research', { countries: ['JP'] }),
      'input-invalid',
      /Only a Yes/,
    );
    assert.equal((await history()).length, 1);
  });

  it('are all kept, from lists too, with their time, notice, language and method', async () => {
    await list('');
    await list('No');
    await ok(
      'consent',
      'set',
      'yes',
      '--owner',
      'a',
      '--type',
      'research',
      '--data',
      'steps',
      '--notice',
      '2',
      '--language',
      'ja',
      '--method',
      'paper form',
      ...home(),
    );
    await the.world.consent('a', false);
    const kept = await history();
    assert.deepEqual(
      kept.map(({ state, notice, language, method }) => [state, notice, language, method].join()),
      [
        'given,3,en,consent list',
        'revoked,3,en,consent list',
        'refused,3,en,consent list',
        'given,2,ja,paper form',
        'withdrawn,3,en,recorded by the controller',
      ],
    );
    assert.equal(kept[0].at, formatTime(the.world.now));
    assert.equal(new Set(kept.map(({ id }) => id)).size, 5);
    // The address of version 3 is not passed off as that of version 2.
    assert.deepEqual(
      kept.slice(3).map(({ receipt }) => claimsOf(receipt).policyUrl),
      ['', SETTINGS.notice.url],
    );
  });

  it('each give a receipt that is checked offline, and fails once changed or under another anchor', async () => {
    const file = join(folderWith(), 'receipt.jwt');
    await ok(
      'consent',
      'set',
      'yes',
      '--owner',
      'b',
      '--type',
      'research',
      '--data',
      'steps',
      '--countries',
      'JP',
      '--until',
      '2099-01-01',
      '--receipt',
      file,
      ...home(),
    );
    await the.world.stop();
    assert.match(
      (await ok('consent', 'verify', file, ...trust())).stdout,
      /^london \(GB\) confirms for b: consent to research for steps in JP until 2099-01-01T00:00:00Z was given/,
    );
    assert.equal((await sekisho('consent', 'verify', file, ...trust('JP'))).code, 1);
    const jws = readFileSync(file, 'utf8').trim();
    const forged = jws
      .split('.')
      .with(1, Buffer.from(JSON.stringify({ ...claimsOf(jws), piiPrincipalId: 'd' })).toString('base64url'))
      .join('.');
    const { code, stderr } = await sekisho(
      'consent',
      'verify',
      join(folderWith({ r: `${jws}\n${forged}\n` }), 'r'),
      ...trust(),
    );
    assert.deepEqual([code, /line 2: The signature/.test(stderr)], [1, true]);
  });

  it("give receipts that fit Kantara's schema, with a configured controller or without", async function () {
    needs(this, 'shared data');
    const text = readFileSync(join(SHARED, 'data/consent-receipt/kantara-consent-receipt-v1_1-schema.json'), 'utf8');
    const validate = new Ajv({ strict: false }).compile({
      ...JSON.parse(text.replace(/^\s*\/\/.*$/gm, '')),
      $schema: undefined,
    });
    await limited({ countries: ['JP'], until: the.world.now + DAY });
    await the.world.consent('a', false);
    the.world.configure('london', { controller: undefined, notice: undefined });
    await limited({});
    const receipts = (await history()).map(({ receipt }) => claimsOf(receipt));
    assert.equal(receipts.length, 4);
    for (const receipt of receipts) assert.ok(validate(receipt), JSON.stringify(validate.errors));
    assert.ok(!validate({ ...receipts[0], spiCat: undefined }));
    assert.deepEqual([receipts[0].spiCat, receipts[0].piiControllers[0].email], [['Health'], 'dpo@example.org']);
  });

  it('export as ISO/IEC TS 27560 records', async () => {
    await limited({ countries: ['JP'], until: Date.parse('2099-01-01') });
    await the.world.consent('a', false);
    const [given, withdrawn] = JSON.parse(
      (await ok('consent', 'history', '--owner', 'a', '--format', 'iso27560', ...home())).stdout,
    ).slice(-2);
    assert.equal(given['dpv:hasIdentifier'], (await history())[1].id);
    assert.deepEqual(given['dpv:hasNotice'], {
      '@type': 'dpv:ConsentNotice',
      '@id': SETTINGS.notice.url,
      'dct:hasVersion': '3',
      'dct:language': 'en',
    });
    assert.deepEqual(given['dpv:hasProcess']['dpv:hasRecipient']['dpv:hasLocation'], ['loc:JP']);
    assert.equal(given['dpv:hasConsentStatus']['dpv:hasDuration']['schema:endDate'], '2099-01-01T00:00:00Z');
    assert.deepEqual(withdrawn['dpv:hasConsentStatus']['@type'], ['dpv:ConsentWithdrawn']);
  });
});

onEachStore("an owner's rights", () => {
  const [OWNER, OTHER] = ['owner-to-erase', 'somebody-else'];
  const rows = (...notes: string[]) =>
    [
      'owner,day,count,note',
      ...notes.flatMap((note) => [`${OWNER},2026-01-01,1,private-${note}`, `${OTHER},2026-01-01,2,other-${note}`]),
    ].join('\n');
  const consent = `Owner,steps\n${OWNER},Yes\n${OTHER},Yes\n`;
  const the = useWorld('each', {
    files: {
      'steps.csv': rows('1'),
      'owners.csv': `id,age\n${OWNER},30\n${OTHER},40\n`,
      'london/research/consent.csv': consent,
    },
  });
  const home = () => ['--home', the.world.home('london')];
  const trust = () => ['--trust', join(the.world.home('GB'), 'ca.pem')];
  const exported = async (owner = OWNER) => JSON.parse((await ok('owner', 'export', owner, ...home())).stdout);
  const verify = (contents) =>
    sekisho('owner', 'verify', join(folderWith({ e: JSON.stringify(contents) }), 'e'), ...trust());
  const notesBecome = (expected: string[]) =>
    eventually(async () => assert.deepEqual((await the.world.query('steps')).notes, expected));

  it('give a copy of all that is held, and who received it, with proofs that name nobody else', async () => {
    await the.world.query('steps');
    await the.world.query('steps', { where: ['count=2'] });
    await the.world.query('steps', {}, 'rival');
    const [own, others] = [await exported(), await exported(OTHER)];
    assert.deepEqual(own.rows, {
      steps: [{ owner: OWNER, day: '2026-01-01', count: 1, note: 'private-1' }],
      weight: [],
    });
    assert.deepEqual(
      [own.attributes, own.consent[0].yes, own.receipts.length, own.records.length],
      [{ owner: OWNER, age: 30 }, true, 1, 1],
    );
    assert.deepEqual(
      own.recipients.map(({ application, country, dataId, pages }) => [application, country, dataId, pages].join()),
      ['lab,JP,steps,1', 'rival,JP,steps,1'],
    );
    assert.deepEqual([own.disclosures.length, others.disclosures.length], [2, 3]);
    for (const trace of [OTHER, 'other-1', others.pseudonym]) assert.ok(!JSON.stringify(own).includes(trace));
    assert.notDeepEqual(own.disclosures[0].ownerProof, own.disclosures[1].ownerProof);

    assert.equal((await verify(own)).code, 0);
    assert.match((await verify({ ...own, pseudonym: others.pseudonym })).stderr, /does not name this owner/);
    assert.match((await verify({ ...own, recipients: [], receipts: others.receipts })).stderr, /has been changed/);
    own.disclosures[0].entry.country = 'GB';
    assert.equal((await verify(own)).code, 1);
  });

  it('erase only when confirmed, leave no trace in the home, and keep the log sound', async () => {
    await notesBecome(['private-1', 'other-1']);
    assert.equal((await sekisho('owner', 'erase', OWNER, ...home())).code, 2);
    assert.match(
      (await sekisho('owner', 'erase', OWNER.toUpperCase(), '--confirm', ...home())).stderr,
      /Nothing is held/,
    );
    await the.world.consent(OWNER, true, 'steps', 'research', { method: `a letter from ${OWNER}` });
    assert.equal((await the.world.query('steps', { cache: false })).rows.length, 2);
    assert.match(
      (await ok('owner', 'erase', OWNER, '--confirm', ...home())).stdout,
      /1 row and 2 decisions\.\nreceived by.*\nlab \(JP\) +research +steps/,
    );
    await notesBecome(['other-1']);
    for (const [name, bytes] of readFiles(the.world.home('london')))
      assert.ok(!bytes.includes(OWNER) && !bytes.includes('private-1'), name);
    const file = join(folderWith(), 'log');
    await ok('audit', 'export', file, ...home());
    await ok('audit', 'verify', file, ...trust());
    const after = await exported();
    assert.deepEqual(
      [after.erased, after.rows.steps, after.attributes, after.receipts, after.recipients.length],
      [true, [], null, [], 1],
    );
  });

  it('keep an erased owner out through reloads of the source and the lists, and as non-privacy data', async () => {
    const { world } = the;
    await world.atGateway((gateway) => eraseOwner(gateway, OWNER));
    await refused(world.consent(OWNER, true), 'input-invalid', /erased/);
    await world.init({
      'steps.csv': rows('2'),
      'london/research/consent.csv': `${consent}x,No\n`,
      'gb/privacy.csv': 'Rule,*\nr,Non-privacy\n',
    });
    await world.restart('london');
    await notesBecome(['other-2']);
    assert.deepEqual(world.sql('london', `select 1 from consent where owner = '${OWNER}'`), []);
    // Enforcement does not rely on the load having left the rows out.
    const [{ id }] = world.sql('london', "select id from loads where name = 'steps' and state = 'current'");
    assert.equal(world.sql('london', `select 1 from rows_${id}`).length, 1);
    world.sql(
      'london',
      `insert into rows_${id} values (90, '${OWNER}', null, 1, 'slipped'), (91, 'unasked', null, 1, 'open')`,
    );
    await world.client().requestTokens();
    assert.deepEqual((await world.query('steps', { cache: false })).notes, ['other-2', 'open']);
  });
});
