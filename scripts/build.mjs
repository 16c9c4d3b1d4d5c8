// Compiles the package, and bundles each Lambda into one file, so that a synth needs no Docker.
import { execFileSync } from 'node:child_process';
import { chmodSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { build } from 'esbuild';

const typescript = dirname(createRequire(import.meta.url).resolve('typescript/package.json'));

rmSync('dist', { recursive: true, force: true });
execFileSync(process.execPath, [join(typescript, 'bin', 'tsc')], { stdio: 'inherit' });
chmodSync('dist/bin/psdl-alerts.js', 0o755);

await build({
  entryPoints: ['functions/*.ts'],
  outdir: 'dist/bundles',
  outExtension: { '.js': '.mjs' },
  bundle: true,
  minify: true,
  platform: 'node',
  format: 'esm',
  // The embedded stack runs these same bundles on the oldest Node that the package supports.
  target: 'node20',
  mainFields: ['module', 'main'],
  // Some dependencies still call require for Node's own modules.
  banner: {
    js: "import{createRequire as __require}from'node:module';const require=__require(import.meta.url);",
  },
  logLevel: 'warning',
});
