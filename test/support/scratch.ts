import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/** One folder for all that a run's tests write, removed when the run ends. */
export default function setup(project) {
  const folder = mkdtempSync(join(tmpdir(), 'psdl-alerts-test-'));
  project.provide('scratch', folder);
  return () => rmSync(folder, { recursive: true, force: true });
}
