import type { Command } from 'commander';
import { enrol } from '../../client/devices/enrol.js';
import { Writer } from '../../client/devices/writer.js';
import { readOwner } from '../../gateway/consent/arguments.js';
import { addDevice, listDevices, type NewDevice, revokeDevice } from '../../gateway/features/devices/registry.js';
import { writePrivateFile } from '../../home/files.js';
import { InputError } from '../../protocol/input/issues.js';
import { readSmallText } from '../../protocol/input/small-text.js';
import { atGateway } from '../homes.js';
import { formatOption, homeOption } from '../options.js';
import { count, note, say, sayJson } from '../output/print.js';
import { table } from '../output/table.js';

interface WriteOptions {
  home: string;
  coap?: boolean;
  seal?: string;
}

export function register(program: Command): void {
  const device = program.command('device').description('devices that write readings to a gateway');
  const subcommand = (name: string, whose: string, description: string): Command =>
    device.command(name).description(description).addOption(homeOption(whose));

  subcommand('add', 'the gateway', "add an owner's device; prints the code with which it enrols, once, within a day")
    .requiredOption('--owner <id>', 'whose it is')
    .requiredOption('--type <type>', 'as a source names it under "devices"')
    .option('--id <id>', 'as readings, rules and the log will name it (default: a random one)')
    .option('--label <text>', 'what its owner sees')
    .action(async ({ home, ...given }: NewDevice & { home: string }) => {
      const { id, code, until } = await atGateway(home, (gateway) => addDevice(gateway, given));
      say(code);
      note(`The device is ${id}. Give the code to "sekisho device enrol" before ${until}.`);
    });

  subcommand('list', 'the gateway', 'list the devices')
    .option('--owner <id>', "only this owner's")
    .addOption(formatOption('table', 'json'))
    .action(async ({ home, owner, format }: { home: string; owner?: string; format: string }) => {
      const devices = await atGateway(home, (gateway) => listDevices(gateway, { owner: owner && readOwner(owner) }));
      if (format === 'json') sayJson(devices);
      else
        say(
          table([
            ['id', 'type', 'owner', 'label', 'state'],
            ...devices.map(({ id, type, owner, label, state }) => [id, type, owner, label, state]),
          ]),
        );
    });

  subcommand('revoke', 'the gateway', 'end a device for good; its readings stay')
    .argument('<id>')
    .action(async (id: string, { home }: { home: string }) => {
      await atGateway(home, (gateway) => revokeDevice(gateway, id));
      say(`Revoked ${id}.`);
    });

  subcommand('enrol', 'the device, which this makes', 'trade a code for a key and a certificate')
    .argument('<code>')
    .action(async (code: string, { home }: { home: string }) =>
      say(`Enrolled as ${await enrol(home, code, Date.now)}.`),
    );

  subcommand('write', 'the device', 'send readings; those that the gateway has already are not stored again')
    .argument('<data-id>')
    .argument('<file>', 'a JSON list of readings, or one a line')
    .option('--coap', 'over CoAP instead of HTTPS')
    .option('--seal <file>', 'only write the sealed message here, for another client to carry within a minute')
    .action(async (dataId: string, file: string, { home, coap = false, seal }: WriteOptions) => {
      const readings = readingsIn(file);
      const writer = new Writer(home, Date.now);
      try {
        if (seal !== undefined) return writePrivateFile(seal, await writer.seal(dataId, readings));
        const { stored, repeated } = await writer.write(dataId, readings, coap);
        say(`Stored ${count(stored, 'reading')}${repeated > 0 ? `; the gateway had ${repeated} already` : ''}.`);
      } finally {
        writer.close();
      }
    });
}

function readingsIn(file: string): object[] {
  const text = readSmallText(file, 16);
  if (text.trim() === '' || (/^\s*\[/.test(text) && !isJson(text)))
    throw new InputError([
      {
        file,
        message:
          text.trim() === ''
            ? 'The file is empty.'
            : 'This list is not valid JSON. Look for a stray comma or a missing bracket.',
      },
    ]);
  const parts = isJson(text) ? [text] : text.split('\n');
  return parts.flatMap((part, index) => {
    const values = part.trim() === '' ? [] : [isJson(part) ? (JSON.parse(part) as unknown) : undefined].flat();
    if (values.every((value) => typeof value === 'object' && value !== null && !Array.isArray(value)))
      return values as object[];
    throw new InputError([
      { file, line: index + 1, message: 'This is not a reading. Give a JSON list of objects, or one object a line.' },
    ]);
  });
}

function isJson(text: string): boolean {
  try {
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
}
