import assert from 'node:assert/strict';
import { join } from 'node:path';
import { Device } from '../../client/devices/device.js';
import { listDevices } from '../../gateway/features/devices/registry.js';
import { formatTime } from '../../protocol/time.js';
import { assertAccessible, linkTo, PHONE, scanned, useBrowser } from '../support/browser.js';
import { refused } from '../support/checks.js';
import { callConsole, signedIn } from '../support/console.js';
import { folderWith } from '../support/files.js';
import { withSensors } from '../support/sensors.js';
import { useWorld } from '../support/world.js';

describe("an owner's devices", () => {
  const open = useBrowser();
  const the = useWorld('all', withSensors());

  it('are added with a code that scans, and stop writing when they are disconnected', async () => {
    const { world } = the;
    const page = await open(await linkTo(world, 'london', 'owner:a'), PHONE);
    await page.getByRole('link', { name: 'Devices' }).click();
    await page.getByRole('button', { name: 'Add a device' }).click();
    await page.getByLabel('Your name for it').fill('<b>Kitchen</b>');
    await page.getByRole('button', { name: 'Add', exact: true }).click();
    const device = await Device.enrol(await scanned(page), { home: join(folderWith(), 'device'), clock: world.clock });
    await assertAccessible(page);
    await page.getByRole('button', { name: 'Close' }).click();
    await page.getByText('Connected', { exact: false }).waitFor();
    const write = () => device.write('air', [{ time: formatTime(world.now), ppm: 1 }]);
    await write();

    const [{ id }] = await world.atGateway((gateway) => listDevices(gateway, { owner: 'a' }));
    assert.equal(
      (
        await callConsole(
          world,
          'london',
          'POST /api/owner/devices/revoke',
          { id },
          await signedIn(world, 'london', 'owner:b'),
        )
      ).code,
      'input-invalid',
    );
    await page.getByRole('button', { name: 'Disconnect <b>Kitchen</b>' }).click();
    await page.getByRole('dialog').getByRole('button', { name: 'Disconnect' }).click();
    await page.getByText('Disconnected').waitFor();
    await assertAccessible(page);
    await refused(write(), 'token-revoked');
  });
});
