import { existsSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { mustRun } from './cli.ts';

/** Installs one pinned package from PyPI into a virtual environment of its own. Returns its `bin`. */
export async function pythonWith(requirement) {
  const folder = resolve('.cache', requirement.replace(/\W+/g, '-'));
  const [bin, done] = [join(folder, 'bin'), join(folder, 'installed')];
  if (existsSync(done)) return bin;
  await mustRun('python3', ['-m', 'venv', '--clear', folder]);
  await mustRun(join(bin, 'pip'), ['install', '--quiet', '--no-compile', requirement]);
  writeFileSync(done, '');
  return bin;
}
