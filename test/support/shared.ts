import { existsSync, readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { describe, it } from 'vitest';

const ROOT = resolve('../shared');

export const sharedPath = (path) => join(ROOT, path);
export const sharedText = (path) => readFileSync(sharedPath(path), 'utf8');
export const sharedJson = (path) => JSON.parse(sharedText(path));
export const jsonLines = (text) =>
  text
    .split('\n')
    .filter(Boolean)
    .map((line) => JSON.parse(line));

/** Tests that need the public data sets, which are not in the repository. In CI they must be there. */
export function describeShared(title, suite) {
  if (existsSync(ROOT)) describe(title, suite);
  else if (process.env.CI && !process.env.WITHOUT_SHARED_DATA)
    it(title, () => Promise.reject(new Error('../shared is missing')));
  else it.skip(`${title} (skipped: ../shared is absent)`, () => undefined);
}

/** The YAML of one of the streaming RFC's scenarios. */
export const rfcExample = (name) =>
  new RegExp(`\`\`\`yaml\n(scenario: ${name}\n[^\`]+)`).exec(
    sharedText('background/psdl-streaming-rfc.md'),
  )[1];
