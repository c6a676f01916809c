import { join } from 'node:path';
import { stringify } from 'yaml';
import { Device } from '../../client/devices/device.js';
import { addDevice } from '../../gateway/features/devices/registry.js';
import { folderWith } from './files.js';
import { hurrying } from './pace.js';
import type { World } from './world.js';

export const WRITE = { name: 'Sensors write', for: { role: 'device' }, data: ['air', 'roads'], allow: 'write' };

/** London with two kinds of device: air is privacy data, to which a and c said Yes and b No; roads are not. */
export function withSensors(more = (london: any, federation: any): unknown => london && federation, files = {}) {
  return {
    files: {
      'gb/expiry.csv': 'Rule,air,*\nUK basic policy,JP 2h/GB 1day,JP 2h/GB 1day/US 1h\n',
      'gb/privacy.csv': 'Rule,roads,rain,*\nUK basic policy,Non-privacy,Non-privacy,Privacy\n',
      'gb/certify.csv': 'Application type,Country,Data IDs,Valid for\nresearch,GB,air roads,90days\n',
      'jp/certify.csv': 'Application type,Country,Data IDs,Valid for\nresearch,GB,air roads steps rain,90days\n',
      'us/certify.csv': 'Application type,Country,Data IDs,Valid for\nmarketing,GB,air roads,90days\n',
      'london/research/consent.csv': 'Owner,*\na,Yes\nb,No\nc,Yes\n',
      'london/rules.yaml': stringify([WRITE]),
      ...files,
    },
    edit(federation) {
      const { london } = federation.gateways;
      federation.model.air = { owner: 'string', device: 'string', time: 'datetime', ppm: 'number', note: 'string' };
      federation.model.roads = { time: 'datetime', road: 'string', speed: 'number' };
      Object.assign(london.data, { air: { devices: 'sensor', keep: '30days' }, roads: { devices: 'loop' } });
      london.minimumOwners = 2;
      federation.gateways = { london };
      federation.applications = {
        lab: { country: 'JP', type: 'research', wants: { GB: ['air', 'roads', 'steps', 'rain'] } },
        rival: { country: 'JP', type: 'research', wants: { GB: ['air', 'roads'] } },
        council: { country: 'GB', type: 'research', wants: { GB: ['air', 'roads'] } },
        ads: { country: 'US', type: 'marketing', wants: { GB: ['air', 'roads'] } },
      };
      more(london, federation);
    },
  };
}

export async function enrolled(world: World, owner: string, type = 'sensor') {
  const { id, code } = await world.atGateway((gateway) => addDevice(gateway, { owner, type }));
  const home = join(folderWith(), 'device');
  const device = await Device.enrol(code, { home, clock: world.clock });
  return Object.assign(device, { id, code, home });
}

/** A subscription whose deliveries a test takes one at a time. The first, which marks the start, is taken already. */
export async function subscribed(world: World, name: string, options: any = {}, application = 'lab') {
  const troubles: any[] = [];
  const stopping = new AbortController();
  const given = { interval: 50, signal: stopping.signal, onTrouble: (error) => troubles.push(error), ...options };
  const deliveries = world.client(application).subscribe(name, given)[Symbol.asyncIterator]();
  const held = {
    troubles,
    cursor: options.cursor,
    first: [] as any[],
    async next(): Promise<any[]> {
      // A group's messages wait for the gateway's poll, whereas rows are read on request.
      const { value } = await (options.group ? hurrying(() => deliveries.next()) : deliveries.next());
      held.cursor = value?.cursor ?? held.cursor;
      return value?.rows;
    },
    stop: () => stopping.abort(),
  };
  if (!options.cursor) held.first = await held.next();
  return held;
}
