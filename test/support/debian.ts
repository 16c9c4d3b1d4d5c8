import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { mustRun } from './cli.ts';

export const onPath = (...names) =>
  names
    .flatMap((name) => process.env.PATH.split(delimiter).map((folder) => join(folder, name)))
    .find(existsSync);

/** What `find` gives, after installing the Debian package that has it if need be. */
export async function installed(packageName, find) {
  if (find()) return find();
  if (!onPath('apt-get')) throw new Error(`Install ${packageName}: only Debian's can be installed from here`);
  const [command, ...lead] = [
    ...(process.getuid() === 0 ? [] : ['sudo', '-n']),
    'env',
    'DEBIAN_FRONTEND=noninteractive',
    'apt-get',
  ];
  await mustRun(command, [...lead, 'update']);
  await mustRun(command, [
    ...lead,
    '-o',
    'DPkg::Lock::Timeout=120',
    'install',
    '--yes',
    '--no-install-recommends',
    packageName,
  ]);
  return find();
}
