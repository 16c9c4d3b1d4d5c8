import { existsSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { run } from './cli.ts';

/** Installs one pinned package from PyPI into a virtual environment of its own. Returns its `bin`. */
export async function pythonWith(requirement) {
  const folder = resolve('.cache', requirement.replace(/\W+/g, '-'));
  const [bin, done] = [join(folder, 'bin'), join(folder, 'installed')];
  if (existsSync(done)) return bin;
  for (const [command, ...args] of [
    ['python3', '-m', 'venv', '--clear', folder],
    [join(bin, 'pip'), 'install', '--quiet', requirement],
  ]) {
    const { code, stderr } = await run(command, args);
    if (code !== 0) throw new Error(`${command} failed: ${stderr}`);
  }
  writeFileSync(done, '');
  return bin;
}
