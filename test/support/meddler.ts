import { once } from 'node:events';
import { createServer } from 'node:https';
import { credentialsOf, send } from './wire.js';
import type { World } from './world.js';

/**
 * A platform that breaks the rules. It has the real platform's key, stands before it for the application `lab`, keeps
 * every byte that passes, and lets a test change any answer.
 */
export async function meddle(world: World) {
  const meddler = {
    seen: [] as Buffer[],
    change: (_path: string, answer: any): any => answer,
    async stop() {
      world.configure('lab', { platform: world.party('platform').url });
      server.closeAllConnections();
      await once(server.close(), 'close');
    },
  };
  const server = createServer(credentialsOf(world.home('platform')), async (request, response) => {
    const body = request.method === 'POST' ? Buffer.concat(await request.toArray()) : undefined;
    const headers = { 'sekisho-mac': request.headers['sekisho-mac'] ?? '' };
    const real = await send(world, 'platform', request.url!, { as: 'lab', body, headers });
    meddler.seen.push(body ?? Buffer.alloc(0), real.body, Buffer.from(JSON.stringify([request.headers, real.headers])));
    const answer = await meddler.change(request.url!, real);
    const kept = Object.entries<string>(answer.headers).filter(([name]) => /^sekisho-|^content-type$/.test(name));
    response.writeHead(answer.status, Object.fromEntries(kept)).end(answer.body);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  world.configure('lab', { platform: `https://127.0.0.1:${(server.address() as any).port}` });
  return meddler;
}
