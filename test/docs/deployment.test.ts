import assert from 'node:assert/strict';
import { appendFileSync } from 'node:fs';
import { join } from 'node:path';
import { freePort } from '../../cli/federation/layout.js';
import { eventually } from '../support/checks.js';
import { json, ok, started, stopProcesses } from '../support/command.js';
import { blocksOf, linesIn } from '../support/docs.js';
import { folderWith, writeFiles } from '../support/files.js';
import { inFolder } from '../support/shell.js';

const PAGE = 'docs/deployment.md';

describe("the deployment page's commands", function () {
  this.timeout(240_000);
  afterEach(stopProcesses);

  it('join five homes into a federation that releases consented rows, with its addresses put on loopback', async () => {
    const folder = folderWith({
      'national/expiry.csv': 'Rule,activity\nbasic,JP 2h\n',
      'national/privacy.csv': 'Rule,activity\nbasic,Privacy\n',
      'national/certify.csv': 'Application type,Country,Data IDs,Valid for\nhealth-research,GB,activity sleep,90days\n',
      'local/health-research/consent.csv': 'Owner,activity\nwilling,Yes\nunwilling,No\n',
    });
    let text = blocksOf(PAGE, 'sh').join('\0').replace('192.0.2.0/24', '127.0.0.1');
    for (const url of new Set(text.match(/https:\/\/\S+:\d+/g)))
      text = text.replaceAll(url, `https://127.0.0.1:${await freePort()}`);
    const [ca, approval, enrolment, platform, gateway, serving, application] = text.split('\0').map(linesIn);
    const urlAfter = (flag: string, lines: string[]) => new RegExp(`${flag} (\\S+)`).exec(lines[0])![1];
    const cas = {
      GB: { home: 'ca', url: urlAfter('--url', ca) },
      JP: { home: 'ca-jp', url: urlAfter('--ca', platform) },
    };
    const atCa = (country: keyof typeof cas, lines: string[]) =>
      lines.map((line) => line.replace('--home ca', `--home ${cas[country].home}`));

    /** Runs lines, with some words replaced, and returns what the last printed. */
    const run = async (lines: string[], words = {}, country: keyof typeof cas = 'JP') => {
      let [printed, home] = ['', 'london'];
      for (const line of lines) {
        if (line.startsWith('# get a certificate')) await enrol(home, country);
        const [, ...args] = line
          .replace(/#.*/, '')
          .trim()
          .split(/\s+/)
          .map((word) => words[word] ?? word);
        if (args.length === 0) continue;
        home = args[args.indexOf('--home') + 1];
        if (args[0] === 'serve') await started(...args.map((word) => (word === home ? join(folder, home) : word)));
        else printed = (await inFolder(folder, () => ok(...args))).stdout;
      }
      return printed;
    };
    const enrol = async (HOME: string, own: keyof typeof cas) => {
      const [trust, request, collect] = enrolment;
      for (const [GB, { home, url }] of Object.entries(cas)) {
        const FINGERPRINT = (await ok('ca', 'fingerprint', '--home', join(folder, home))).stdout.trim();
        await run([trust], { HOME, FINGERPRINT, GB, [cas.GB.url]: url });
      }
      await run([request], { HOME });
      const [{ id }] = await json('ca', 'requests', '--home', join(folder, cas[own].home));
      await run(atCa(own, approval), { REQUEST_ID: id });
      await run([collect], { HOME });
    };

    await run(ca);
    await run(atCa('JP', ca), { GB: 'JP', [cas.GB.url]: cas.JP.url });
    await run(platform.slice(0, -1));
    await run(gateway);
    appendFileSync(join(folder, 'london/config.yaml'), blocksOf(PAGE, 'yaml')[0]);
    writeFiles(join(folder, 'london'), {
      'activity.csv': 'owner,date,steps\nwilling,2026-01-01,1234\nunwilling,2026-01-01,5678\n',
      'owners.csv': 'id,age\nwilling,40\nunwilling,50\n',
    });
    await run(serving, {}, 'GB');
    await run(platform.slice(-1));
    await run(application.slice(0, -1));
    await eventually(async () => {
      const printed = await run(application.slice(-1));
      assert.deepEqual([printed.includes('1234'), printed.includes('5678')], [true, false]);
    });
  });
});
