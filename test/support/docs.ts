import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from './needs.js';

export const readPage = (page: string) => readFileSync(join(ROOT, page), 'utf8');
export const blocksOf = (page: string, language: string) =>
  [...readPage(page).matchAll(new RegExp(`^\`\`\`${language}\\n(.*?)^\`\`\``, 'gms'))].map(([, text]) => text);
export const linesIn = (block: string) => block.replaceAll('\\\n', '').trim().split('\n');
export const linesOf = (page: string) => blocksOf(page, 'sh').flatMap(linesIn);
