import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { run } from '../measure.mjs';

const MAJOR = 24;

/**
 * The Node that Lambda runs, as the npm package "node" installs it. Other systems use the one that runs the benchmark.
 * A distribution's build will not do: it links another zlib than Node's own, and compression is part of what is measured.
 */
export function lambdaNode() {
  if (process.platform !== 'linux' || process.versions.node.startsWith(`${MAJOR}.`)) return process.execPath;
  const [folder, name] = [resolve(`.cache/node-${MAJOR}`), `node-linux-${process.arch}`];
  const binary = resolve(folder, 'node_modules', name, 'bin/node');
  if (!existsSync(binary))
    run('npm', [
      'install',
      '--prefix',
      folder,
      '--no-audit',
      '--no-fund',
      '--ignore-scripts',
      `${name}@${MAJOR}`,
    ]);
  return binary;
}
