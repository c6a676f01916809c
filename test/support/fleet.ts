import { renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { started } from './command.js';
import { ROOT } from './needs.js';
import { World } from './world.js';

/** The environment of a command whose clock is ahead by the milliseconds in this file. */
export function shiftedBy(file: string) {
  return { SHIFT_FILE: file, NODE_OPTIONS: `--import=${pathToFileURL(join(ROOT, 'test/support/shifted-clock.js'))}` };
}

/** A world whose parties are processes of the built command. Their clocks run, and `skip` moves them all on. */
export class Fleet extends World {
  processes: Record<string, Awaited<ReturnType<typeof started>>> = {};
  #shift = 0;
  #file = join(this.folder, 'shift');
  clock = () => Date.now() + this.#shift;

  /** Only a `shiftable` fleet can skip. The others run the command just as it is shipped. */
  static async up({ files = {}, edit = (federation: any): unknown => federation, shiftable = false } = {}) {
    const fleet = new Fleet(shiftable);
    edit(fleet.federation);
    await fleet.init(files);
    await fleet.start();
    return fleet;
  }

  constructor(private shiftable: boolean) {
    super();
    this.skip(0);
  }

  /** For a command. Until the first `skip` it needs none, and so can run in this process. */
  get env() {
    return this.#shift === 0 ? {} : this.#serverEnv;
  }

  get #serverEnv() {
    return this.shiftable ? shiftedBy(this.#file) : {};
  }

  skip(ms: number) {
    writeFileSync(`${this.#file}.new`, String((this.#shift += ms)));
    renameSync(`${this.#file}.new`, this.#file);
  }

  async start(...names: string[]) {
    for (const role of ['ca', 'gateway', 'platform']) {
      const wanted = this.parties.filter(
        (party) => party.role === role && (names.length === 0 || names.includes(party.name)),
      );
      await Promise.all(
        wanted.map(
          async ({ name, home }) => (this.processes[name] = await started('serve', '--home', home, this.#serverEnv)),
        ),
      );
    }
  }

  async stop(...names: string[]) {
    if (names.length === 0) await super.stop();
    await Promise.all(
      (names.length > 0 ? names : Object.keys(this.processes)).map((name) => this.processes[name].stop()),
    );
  }
}
