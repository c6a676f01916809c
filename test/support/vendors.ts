import { setAttribute } from '../../gateway/features/personal/attributes.js';
import { issueCode } from '../../gateway/features/personal/counter.js';
import type { World } from './world.js';

/** London with a personal data store. lab and rival are restaurants in Japan, and ads is a shop in the US. */
export function withVendors(more = (federation: any): unknown => federation) {
  return {
    files: {
      'gb/expiry.csv': 'Rule,*\nUK basic policy,JP 2h/US 2h\n',
      // The store is privacy data whatever this says.
      'gb/privacy.csv': 'Rule,*\nUK basic policy,Non-privacy\n',
      'gb/cache.csv': 'Rule,*\nUK basic policy,1day\n',
      'jp/certify.csv': 'Application type,Country,Data IDs,Valid for\nrestaurant,GB,profile,90days\n',
      'us/certify.csv': 'Application type,Country,Data IDs,Valid for\nshop,GB,profile,90days\n',
      'london/research/consent.csv': 'Owner,steps\n',
    },
    edit(federation) {
      const { london } = federation.gateways;
      federation.model.profile = { owner: 'string', language: 'string', allergies: 'string', size: 'number' };
      london.data = { profile: { personal: true } };
      london.callers = [{ application: 'lab', country: 'JP', trust: 3 }];
      london.notice = {
        version: '1',
        url: 'https://example.org/privacy',
        language: 'en',
        purposes: { restaurant: 'Restaurants', shop: 'Shops' },
      };
      federation.gateways = { london };
      const vendor = (country, type) => ({ country, type, wants: { GB: ['profile'] } });
      federation.applications = {
        lab: vendor('JP', 'restaurant'),
        rival: vendor('JP', 'restaurant'),
        ads: vendor('US', 'shop'),
      };
      more(federation);
    },
  };
}

export function keeps(world: World, owner: string, name: string, value: string | undefined, shares?: any[]) {
  return world.atGateway((gateway) => setAttribute(gateway, owner, { dataId: 'profile', name, value, shares }));
}

export const codeFor = (world: World, owner: string) => world.atGateway((gateway) => issueCode(gateway, owner));
