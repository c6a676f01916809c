// Loaded into a party's process ahead of it: Date.now then runs ahead by the milliseconds in a file that the test writes.
import { readFileSync } from 'node:fs';

const real = Date.now;
const file = process.env.SHIFT_FILE;
Date.now = () => real() + Number(readFileSync(file, 'utf8'));
