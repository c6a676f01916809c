// Writes this example's data and consent table. The seed is fixed, so every run gives the same files.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';

let state = 2026;
const random = () => (state = (state * 48271) % 2147483647) / 2147483647;
const between = (low, high) => low + Math.floor(random() * (high - low + 1));
const write = (file, rows) => writeFileSync(join(import.meta.dirname, file), rows.map((row) => `${row}\n`).join(''));

const days = Array.from({ length: 28 }, (_, day) => `2026-04-${String(day + 1).padStart(2, '0')}`);
const owners = Array.from({ length: 24 }, (_, index) => ({
  id: `gen-${String(index + 1).padStart(3, '0')}`,
  age: between(20, 75),
  borough: ['Camden', 'Hackney', 'Lambeth'][between(0, 2)],
  steps: between(4000, 11000),
  kg: between(52, 98),
}));
const answer = () => ['Yes', 'Yes', 'Yes', 'No', ''][between(0, 4)];
const temperatures = (base) => days.map((date, day) => [date, (base + day / 8 + 4 * random()).toFixed(1)]);

write('data/owners.csv', [['owner', 'age', 'borough'], ...owners.map(({ id, age, borough }) => [id, age, borough])]);
write('data/activity.csv', [
  ['owner', 'date', 'steps'],
  ...owners.flatMap(({ id, steps }) => days.map((date) => [id, date, steps + between(-3000, 3000)])),
]);
write('data/weight.csv', [
  ['owner', 'time', 'kg'],
  ...owners.map(({ id, kg }) => [id, `${days[between(0, 27)]}T07:${between(10, 59)}:00Z`, (kg + random()).toFixed(1)]),
]);
write('data/london-temperature.csv', [['date', 'celsius'], ...temperatures(7)]);
write('data/tokyo-temperature.csv', [['年月日', '平均気温'], ...temperatures(11)]);
write('gb/london/health-research/consent.csv', [
  ['Owner ID', 'activity', 'weight'],
  ...owners.map(({ id }) => [id, answer(), answer()]),
]);
