// A traffic loop that reports made-up vehicles over CoAP for five seconds: node loop.js HOME
import { setTimeout as sleep } from 'node:timers/promises';
import { Device } from 'sekisho-gateway';

const device = new Device({ home: process.argv[2] });
for (let vehicle = 0; vehicle < 20; vehicle++) {
  const reading = { time: new Date(), road: vehicle % 2 ? 'S-20' : 'N-611', speed: 40 + vehicle };
  await device.write('traffic', [reading], { coap: true });
  await sleep(250);
}
device.close();
