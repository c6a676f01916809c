import { createReadStream } from 'node:fs';
import { join } from 'node:path';
import { Keyring } from '../../client/groups/keyring.js';
import { Wallet } from '../../client/index.js';
import { answerChallenge } from '../../client/personal/card.js';
import { openSession } from '../../client/session.js';
import { holdingsOf } from '../../gateway/features/owner-rights/export.js';
import { openFile } from '../../protocol/groups/files.js';
import { all } from '../support/checks.js';
import { callConsole } from '../support/console.js';
import { subscribed } from '../support/sensors.js';
import type { World } from '../support/world.js';

/** What was handed out of the homes, and is kept with them. */
export interface Kept {
  now: number;
  parties: World['parties'];
  apiTokens: Record<string, string>;
  cursor: string;
}

/** All that a user could see of what the homes hold. It is taken when they are made, and by every later version. */
export async function observe(world: World, { apiTokens, cursor }: Kept) {
  const rows = (application: string, dataId: string, options = {}) =>
    world.query(dataId, options, application).then(
      (result) => result.rows,
      ({ code }) => code,
    );
  const api = async (party: string, route: string, input = {}) =>
    (await callConsole(world, party, route, input, { authorization: `Bearer ${apiTokens[party]}` })).json;
  const [lab, session] = [world.client(), openSession(world.home('lab'), world.clock)];
  const { code } = await answerChallenge(join(world.state, 'card'), await lab.cardChallenge('profile'), world.now);
  const { pseudonym, attributes } = await lab.redeem('profile', code);
  const feed = await subscribed(world, 'air', { cursor });
  const locked = openFile(
    createReadStream(join(world.state, 'locked')),
    session.trust.current(),
    async (lock, country) => (await new Keyring().unlock(session, lock, country))!,
  );
  const seen = {
    steps: await rows('lab', 'steps'),
    uncached: await rows('lab', 'steps', { cache: false }),
    abroad: await rows('ads', 'steps'),
    delegated: await rows('firm', 'steps', { via: 'lab' }),
    revoked: await rows('rival', 'steps'),
    readings: await rows('lab', 'air'),
    sinceTheCursor: await feed.next(),
    counter: { pseudonym, attributes },
    groupFile: Buffer.concat(await all(locked)).toString(),
    proved: await all(
      new Wallet({ file: join(world.state, 'wallet'), clock: world.clock }).query('roads', {
        url: world.party('london').url,
        trust: session.trust.anchorOf('GB')!.pem,
        reveal: ['over18'],
      }),
    ),
    // Looking adds to the pages that each recipient has had.
    owner: await world
      .atGateway((gateway) => holdingsOf(gateway, 'b'))
      .then((held) => ({
        ...held,
        recipients: held.recipients.map(({ application, dataId, first }) => [application, dataId, first]),
      })),
    localHistory: await api('london', 'GET /api/policy/history'),
    devices: await api('london', 'GET /api/owner/devices', { owner: 'b' }),
    certificates: await api('JP', 'GET /api/certificates'),
  };
  feed.stop();
  session.platform.close();
  return JSON.parse(JSON.stringify(seen));
}
