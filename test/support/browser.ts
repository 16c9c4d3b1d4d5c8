import { chromium } from 'playwright-core';
import { installed, onPath } from './debian.ts';

export async function launchBrowser() {
  const find = () => process.env.CHROMIUM ?? onPath('chromium', 'chromium-browser', 'google-chrome');
  const executablePath = await installed('chromium', find);
  // It can look up no name, so neither it nor a page can reach another host.
  return chromium.launch({
    executablePath,
    args: ['--disable-quic', '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1'],
  });
}

/** A page that notes each address that it asks for, and anything that goes wrong in it. */
export async function pageFor(context, browser, options) {
  const page = await browser.newPage(options);
  const [requests, mishaps] = [[], []];
  page.on('request', (request) => requests.push(request.url()));
  page.on('pageerror', (error) => mishaps.push(error.message));
  page.on('dialog', (dialog) => {
    mishaps.push(`dialog: ${dialog.message()}`);
    return dialog.dismiss();
  });
  context.onTestFinished(() => page.close());
  return { page, requests, mishaps };
}

export const overflows = (page) =>
  page.evaluate(() => document.documentElement.scrollWidth > document.documentElement.clientWidth);

export const HOSTILE_IDS = [
  '<img src=x onerror=alert(1)>',
  '"><script>alert(2)</script>',
  "a&id=b#c/../%00?'",
  '__proto__',
  `=1+1 ${'W'.repeat(120)}`,
];
