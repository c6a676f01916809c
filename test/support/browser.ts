import jsQR from 'jsqr';
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { type Browser, chromium, type Page } from 'playwright-core';
import { consoleUrl, credential } from './console.js';
import { chromiumPath, needs } from './needs.js';
import { leaveToTestAll } from './parts.js';
import { World } from './world.js';

const AXE = readFileSync(createRequire(import.meta.url).resolve('axe-core/axe.min.js'), 'utf8');
export const PHONE = { viewport: { width: 360, height: 740 }, hasTouch: true };

export function launchBrowser() {
  const args = [
    '--disable-gpu',
    '--disable-quic',
    '--no-first-run',
    '--disable-background-networking',
    '--disable-component-update',
    '--disable-sync',
  ];
  return chromium.launch({ executablePath: chromiumPath(), args });
}

/** A browser for a suite. Any script error, breach of the Content-Security-Policy, alert or request to another origin fails the test. */
export function useBrowser() {
  leaveToTestAll();
  let browser: Browser;
  const faults: string[] = [];
  before(async function () {
    needs(this, 'browser');
    browser = await launchBrowser();
  });
  afterEach(async () => {
    for (const context of browser?.contexts() ?? []) await context.close();
    assert.deepEqual(faults.splice(0), []);
  });
  after(() => browser?.close());

  return async (url: string, { otherOrigin = '', ...options }: Record<string, any> = {}) => {
    const context = await browser.newContext({
      ignoreHTTPSErrors: true,
      locale: 'en-GB',
      timezoneId: 'UTC',
      ...options,
    });
    const page = await context.newPage();
    page.setDefaultTimeout(20_000);
    page.on('pageerror', (error) => faults.push(error.message));
    page.on('console', (message) => /Content.Security|Trusted/.test(message.text()) && faults.push(message.text()));
    page.on('dialog', (dialog) => faults.push(`alert: ${dialog.message()}`) && dialog.dismiss());
    page.on(
      'request',
      (request) =>
        [new URL(url).origin, otherOrigin].includes(new URL(request.url()).origin) || faults.push(request.url()),
    );
    await page.goto(url);
    return page;
  };
}

export async function linkTo(world: World, party: string, as: string) {
  return `${consoleUrl(world, party)}/#/link/${await credential(world, party, 'link', as)}`;
}

/** Waits until nothing on the page is loading. */
export async function settled(page: Page) {
  await page.locator('h1').waitFor();
  await page.waitForFunction(() => !document.querySelector('[data-loading]'));
}

export async function assertAccessible(page: Page) {
  await settled(page);
  await page.evaluate(AXE);
  const tags = ['wcag2a', 'wcag2aa', 'wcag21a', 'wcag21aa', 'wcag22aa'];
  const { violations, passes } = await page.evaluate<any>(`axe.run({ runOnly: ${JSON.stringify(tags)} })`);
  assert.ok(passes.length > 3);
  assert.deepEqual(
    violations.map(({ id, nodes }) => `${page.url()} ${id}: ${nodes[0].html} ${nodes[0].failureSummary}`),
    [],
  );
  assert.ok(
    await page.evaluate('document.documentElement.scrollWidth <= innerWidth'),
    `${page.url()} scrolls sideways`,
  );
}

/** What a scanner reads from the pixels of the page's QR code. */
export async function scanned(page: Page) {
  const png = await page.locator('svg.qr').screenshot();
  const { width, height, pixels } = await page.evaluate<any>(`(async () => {
    const image = await createImageBitmap(new Blob([new Uint8Array([${png.join()}])]));
    const context = new OffscreenCanvas(image.width, image.height).getContext('2d');
    context.drawImage(image, 0, 0);
    return { width: image.width, height: image.height, pixels: context.getImageData(0, 0, image.width, image.height).data.join() };
  })()`);
  return (jsQR as any)(Uint8ClampedArray.from(pixels.split(',')), width, height).data as string;
}
