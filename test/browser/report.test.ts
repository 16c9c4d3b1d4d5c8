import { pathToFileURL } from 'node:url';
import { expect, it } from 'vitest';
import { HOSTILE_IDS, launchBrowser, overflows, pageFor } from '../support/browser.ts';
import { cli } from '../support/cli.ts';
import { folderWith, pipelineWith } from '../support/rules.ts';

it('is one file that shows hostile ids as text, on a phone too', async (context) => {
  const events = HOSTILE_IDS.flatMap((patient_id) => [
    { patient_id, timestamp: '2025-03-01T07:00:00Z', heart_rate: 140 },
    { patient_id, timestamp: '2025-03-01T19:00:00Z', heart_rate: 80 },
  ]);
  const path = folderWith({ 'data.json': JSON.stringify(events) });
  const [rules, earlier] = [130, 150].map((limit) => pipelineWith({ rule: `last(HR) > ${limit}` }));
  expect((await cli(['report', rules, path('data.json'), '--against', earlier], { cwd: path() })).code).toBe(
    0,
  );

  const browser = await launchBrowser();
  context.onTestFinished(() => browser.close());
  const { page, requests, mishaps } = await pageFor(context, browser, {
    viewport: { width: 360, height: 700 },
  });
  await page.goto(pathToFileURL(path('report.html')).href);
  expect(await page.locator('.figures dd').allTextContents()).toEqual(['2.00', '5', '5', '2.5']);
  expect(await page.locator('summary b').allTextContents()).toEqual(
    expect.arrayContaining(['Gained alerts', ...HOSTILE_IDS]),
  );
  await page.locator('summary').last().press('Enter');
  expect(await page.locator('details[open] td').allTextContents()).toContain('12.0 h');
  expect(await overflows(page)).toBe(false);
  expect(await page.locator('img, script').count()).toBe(0);
  expect([requests.length, mishaps]).toEqual([1, []]);
});
