import { resolve } from 'node:path';
import { OFFER_SETTINGS } from '../../gateway/app/config.js';
import { openGatewayHome } from '../../gateway/app/home.js';
import { gatewayAsHolder, loadLocalPolicy } from '../../gateway/policy/local.js';
import { openPlatform } from '../../global-platform/home.js';
import { register, registeredGateways, unregister } from '../../global-platform/registry.js';
import type { PartyConfig } from '../../home/config.js';
import { TrustFolder } from '../../home/trust-folder.js';
import { consoleEditsLost } from '../../policies/holder.js';
import { type Authority, openAuthority } from '../../privacy-ca/home.js';
import { currentPolicy, publish } from '../../privacy-ca/publishing.js';
import { describeIssue } from '../../protocol/input/issues.js';
import type { Clock } from '../../protocol/time.js';
import { applicantOf, furnishHome, using } from '../homes.js';
import { describeConsent } from '../output/describe.js';
import { ensureCertified } from './certify.js';
import { type Federation, readFederation } from './file.js';
import { readInputs } from './inputs.js';
import { layOut, type Party, strayHomes } from './layout.js';
import { unlessLoadedBefore } from './loaded-before.js';
import { withOwnSettings } from './own-settings.js';
import { pinAnchors } from './pinning.js';

export interface InitOptions {
  clock: Clock;
  /** Gives new consoles plain HTTP, for the demo. */
  plainConsoles?: boolean;
  note: (text: string) => void;
  onProgress: (file: string, share: number) => void;
}

/** Does for every party of a federation file what its operator would do alone. It can be run again. */
export async function initFederation(
  file: string,
  stateFolder: string,
  { clock, note, onProgress, plainConsoles }: InitOptions,
): Promise<Party[]> {
  const state = resolve(stateFolder);
  const federation = readFederation(file);
  const policies = await readInputs(federation, onProgress);
  for (const { warnings } of [...policies.national.values(), ...policies.local.values()]) {
    for (const warning of warnings) note(`warning: ${describeIssue(warning)}`);
  }
  const parties = await layOut(federation, state, plainConsoles ? 'http' : 'https');
  const strays = strayHomes(parties, state);
  const having = (role: Party['role']): Party[] => parties.filter((party) => party.role === role);

  for (const party of parties) {
    const kind =
      (party.role === 'application'
        ? federation.applications[party.name]
        : party.role === 'ca'
          ? federation.countries[party.name]
          : undefined
      )?.key ?? 'p256';
    await withOwnSettings(party, settingsOf(party, federation, parties), (settings) =>
      furnishHome(party.home, { ...settings, console: party.console }, kind, clock),
    );
  }

  const authorities: Pick<Authority, 'anchor' | 'successions'>[] = [];
  for (const { home } of [...having('ca'), ...strays.filter(({ role }) => role === 'ca')]) {
    authorities.push(await using(openAuthority(home, clock), (authority) => Promise.resolve(authority)));
  }
  const members = parties.filter(({ role }) => role !== 'ca');
  for (const member of members)
    for (const text of pinAnchors(member.home, authorities, trustedBy(member, federation)))
      note(`${member.name}: ${text}`);

  for (const { home, country } of having('ca')) {
    // For members of its groups from abroad.
    pinAnchors(
      home,
      authorities,
      Object.keys(federation.countries).filter((other) => other !== country),
    );
    await using(openAuthority(home, clock), async (authority) => {
      const national = policies.national.get(country)!;
      const loaded = await unlessLoadedBefore(home, national, federation, () =>
        publish(authority, national, national.folder),
      );
      // The suite may have changed although the folder has not.
      const { version, changed } =
        loaded ?? (await publish(authority, (await currentPolicy(authority.db)) ?? national, 'a change of suite'));
      if (changed && version > 1) note(`${country}: basic policy version ${version} is published.`);
      for (const member of members.filter((party) => party.country === country)) {
        if (!new TrustFolder(member.home).anchorOf(country)) continue;
        for (const text of await ensureCertified(applicantOf(member.home), authority)) note(`${member.name}: ${text}`);
      }
    });
  }
  for (const { home, name } of having('gateway')) {
    const local = policies.local.get(name)!;
    const loaded = await unlessLoadedBefore(home, local, federation, (newTables) =>
      using(openGatewayHome(home, clock), async (gateway) => {
        const holder = gatewayAsHolder(gateway);
        const { tables, rules, xacml } = await holder.own();
        if (!newTables) return loadLocalPolicy(gateway, { ...local, tables, rules, xacml });
        for (const text of await consoleEditsLost(holder)) note(`${name}: ${text}`);
        return loadLocalPolicy(gateway, local);
      }),
    );
    for (const text of loaded?.unmatched?.warnings ?? []) note(`WARNING: ${name}: ${text}`);
    if (loaded?.changed && loaded.version > 1)
      for (const text of [
        `local policy version ${loaded.version} is in force.`,
        ...loaded.consent.map(describeConsent),
      ])
        note(`${name}: ${text}`);
  }
  await using(openPlatform(having('platform')[0]!.home, clock), async ({ db }) => {
    for (const gateway of having('gateway'))
      await register(db, gateway, Object.keys(federation.gateways[gateway.name]!.data));
    for (const { name } of await registeredGateways(db)) {
      if (strays.some((stray) => stray.role === 'gateway' && stray.name === name)) await unregister(db, name);
    }
  });
  for (const { home } of strays) note(`${home} is no longer in the federation file. It is left as it is.`);
  return parties;
}

/** The settings that the federation file decides. */
function settingsOf(
  { role, name, country, url }: Party,
  federation: Federation,
  parties: Party[],
): PartyConfig & Record<string, unknown> {
  const { model } = federation;
  const ca = parties.find((party) => party.role === 'ca' && party.country === country)!.url;
  const platform = parties.find((party) => party.role === 'platform')!;
  switch (role) {
    case 'ca':
      return {
        role,
        name: `${country} privacy CA`,
        country,
        url,
        suite: federation.countries[country]?.suite,
        dataIds: Object.keys(model),
      };
    case 'platform':
      return { role, name, country, url, ca };
    case 'gateway': {
      const offer = Object.entries(federation.gateways[name]!).filter(([key]) => key in OFFER_SETTINGS);
      return {
        role,
        name,
        country,
        url,
        ca,
        platform: { name: platform.name, country: platform.country },
        model,
        ...Object.fromEntries(offer),
      };
    }
    case 'application': {
      const { type, addresses, wants } = federation.applications[name]!;
      return { role, name, country, ca, platform: platform.url, type, addresses, wants };
    }
  }
}

function trustedBy({ role, name, country }: Party, { gateways, countries, platform }: Federation): string[] {
  const chosen = role === 'gateway' ? gateways[name]!.trusts : undefined;
  return [country, platform.country, ...(chosen ?? Object.keys(countries))];
}
