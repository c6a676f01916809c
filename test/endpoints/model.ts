// What a gateway should release, written from the docs. It imports nothing of the product.

export const OWNERS = ['a', 'b', 'c', 'd', 'e'];
/** Roads alone are not privacy data. */
export const DATA_IDS = ['steps', 'meters', 'air', 'roads', 'profile'];
export const COUNTRIES = ['GB', 'JP', 'US'];
export const TYPES = ['research', 'analytics'];
export const APPLICATIONS = {
  lab: { country: 'JP', type: 'research' },
  rival: { country: 'JP', type: 'research' },
  firm: { country: 'JP', type: 'analytics' },
  ads: { country: 'US', type: 'analytics' },
};
/** These call the NGSIv2 door. */
export const KEY_HOLDERS = { panel: { country: 'GB', type: 'research' }, kiosk: { country: 'US', type: 'analytics' } };
export const CALLERS = { ...APPLICATIONS, ...KEY_HOLDERS };
export const MINIMUM_OWNERS = 2;

export interface Row {
  id: string;
  owner: string;
  value: number;
  note?: string;
}

/** Notes are hidden from a country, or a caller is let read from some value up. */
export type Rule = { data: string; hideFrom: string } | { data: string; reader: string; least: number };

export interface Link {
  from: string;
  to: string;
  data: string;
  until: number;
  least: number;
  parent?: Link;
}

export class Model {
  now = 0;
  rows: Record<string, Row[]> = Object.fromEntries(DATA_IDS.map((data) => [data, []]));
  rules: Rule[] = [];
  /** Each holds "data country" for the cells that say 0. */
  closed = { national: new Set<string>(), local: new Set<string>() };
  /** By "owner type data". */
  consent = new Map<string, { countries?: string[]; until?: number }>();
  erased = new Set<string>();
  /** Those whose certificate or key is revoked. */
  barred = new Set<string>();
  links: Link[] = [];

  isOpen(data: string, country: string) {
    return Object.values(this.closed).every((cells) => !cells.has(`${data} ${country}`));
  }

  hides(data: string, country: string) {
    return this.rules.some((rule) => 'hideFrom' in rule && rule.data === data && rule.hideFrom === country);
  }

  /** The least value that the rules let a caller read, or Infinity. */
  leastFor(name: string, data: string) {
    const readers = this.rules.filter((rule) => 'reader' in rule).filter((rule) => rule.data === data);
    return readers.length === 0
      ? 0
      : Math.min(...readers.filter(({ reader }) => reader === name).map(({ least }) => least));
  }

  consents(owner: string, name: string, data: string) {
    const { type, country } = CALLERS[name];
    const yes = this.consent.get(`${owner} ${type} ${data}`);
    return yes !== undefined && (yes.countries?.includes(country) ?? true) && this.now < (yes.until ?? Infinity);
  }

  /** From the first holder's down to this one, or undefined where any has ended. */
  chain(link: Link | undefined): Link[] | undefined {
    if (!link || !this.links.includes(link) || this.now >= link.until) return undefined;
    if (!link.parent) return [link];
    const above = this.chain(link.parent);
    return above && [...above, link];
  }

  linkTo(to: string, from: string, data: string) {
    return this.links.find((link) => link.to === to && link.from === from && link.data === data);
  }

  /** What a caller gets of some rows, by its own right or under a holder's delegation; undefined is a refusal. */
  read(name: string, data: string, via?: string, rows = this.rows[data]): Row[] | undefined {
    const links = via === undefined ? [] : this.chain(this.linkTo(name, via, data));
    if (!links) return undefined;
    const parties = [...links.map(({ from }) => from), name];
    const least = Math.max(this.leastFor(parties[0], data), ...links.map((link) => link.least));
    if (least === Infinity || parties.some((one) => this.barred.has(one) || !this.isOpen(data, CALLERS[one].country)))
      return undefined;
    const hidden = parties.some((one) => this.hides(data, CALLERS[one].country));
    return rows
      .filter(
        ({ owner, value }) =>
          value >= least &&
          !this.erased.has(owner) &&
          (data === 'roads' || parties.every((one) => this.consents(owner, one, data))),
      )
      .map(({ note, ...rest }) => (hidden ? rest : { ...rest, note }));
  }

  /** What a group's member, or a holder of a proof, gets of roads. Rules for readers are not for them. */
  readAsAnyone(country: string, rows = this.rows.roads): Row[] | undefined {
    if (!this.isOpen('roads', country)) return undefined;
    return rows
      .filter(({ owner }) => !this.erased.has(owner))
      .map(({ note, ...rest }) => (this.hides('roads', country) ? rest : { ...rest, note }));
  }

  /** A delegation ends for good with its holder's grant. */
  endLinks(ended: (link: Link) => boolean) {
    this.links = this.links.filter((link) => !ended(link));
  }
}
