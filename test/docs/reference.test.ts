import assert from 'node:assert/strict';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { ERROR_CODES } from '../../protocol/errors.js';
import { ROOT } from '../support/needs.js';

const read = (file: string) => readFileSync(join(ROOT, file), 'utf8');

describe('the docs', () => {
  it('list every error code with its status and kind', () => {
    const rows = [
      ...read('docs/protocol.md').matchAll(/^\| `([a-z-]+)` \| ?(\d*) \| (invalid|refused|unreachable|failed) \|/gm),
    ];
    const listed = Object.fromEntries(
      rows.map(([, code, status, kind]) => [code, [Number(status) || ERROR_CODES[code][0], kind]]),
    );
    assert.deepEqual(listed, ERROR_CODES);
  });

  it('link only to files and headings that exist', () => {
    const pages = [
      'README.md',
      'SECURITY.md',
      'CONTRIBUTING.md',
      ...readdirSync(join(ROOT, 'docs'))
        .filter((name) => name.endsWith('.md'))
        .map((name) => `docs/${name}`),
    ];
    const anchorsOf = (page: string) =>
      [...read(page).matchAll(/^#+ (.*)$/gm)].map(([, title]) =>
        title
          .toLowerCase()
          .replace(/[^\w -]/g, '')
          .replaceAll(' ', '-'),
      );
    for (const page of pages) {
      for (const [link, path, anchor] of read(page).matchAll(/\]\((?!https:)([^)#]*)(?:#([^)]*))?\)/g)) {
        const target = path ? join(dirname(page), path) : page;
        assert.ok(
          existsSync(join(ROOT, target)) && (!anchor || anchorsOf(target).includes(anchor)),
          `${page}: ${link}`,
        );
      }
    }
  });
});
