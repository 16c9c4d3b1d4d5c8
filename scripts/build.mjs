// Compiles the package, and bundles each Lambda into one file, so that a synth needs no Docker.
import { execFileSync } from 'node:child_process';
import { chmodSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { build } from 'esbuild';
import { writeNotices } from './notices.mjs';

const typescript = dirname(createRequire(import.meta.url).resolve('typescript/package.json'));

rmSync('dist', { recursive: true, force: true });
execFileSync(process.execPath, [join(typescript, 'bin', 'tsc')], { stdio: 'inherit' });

async function bundle(options) {
  const { metafile } = await build({ ...options, metafile: true });
  writeNotices(metafile, options.outdir);
}

/** An `import` of one of Node's own modules loads all that it can offer, such as `fetch` for `node:http`. */
const requireBuiltins = {
  name: 'require-builtins',
  setup({ onResolve, onLoad }) {
    onResolve({ filter: /^node:/ }, ({ path, kind }) =>
      kind === 'require-call' ? undefined : { path, namespace: 'builtin' },
    );
    onLoad({ filter: /./, namespace: 'builtin' }, ({ path }) => ({
      contents: `module.exports = require('${path}');`,
    }));
  },
};

const common = {
  bundle: true,
  platform: 'node',
  format: 'esm',
  // The embedded stack runs these same bundles on the oldest Node that the package supports.
  target: 'node20',
  mainFields: ['module', 'main'],
  // Some dependencies still call require for Node's own modules.
  banner: {
    js: "import{createRequire as __createRequire}from'node:module';const require=__createRequire(import.meta.url);",
  },
  logLevel: 'warning',
};

await bundle({
  ...common,
  entryPoints: ['functions/*.ts'],
  outdir: 'dist/bundles',
  outExtension: { '.js': '.mjs' },
  // Names are kept, and the map gives the source's lines, so that a logged stack trace can be read.
  minifySyntax: true,
  minifyWhitespace: true,
  sourcemap: 'external',
  sourcesContent: false,
  external: ['pg-native'],
  plugins: [requireBuiltins],
  alias: { '@aws-sdk/credential-provider-node': './lib/aws/lambda-credentials.ts' },
});

// Loading the parsers' several hundred modules one by one would take longer than most commands do.
await bundle({
  ...common,
  entryPoints: ['bin/psdl-alerts.ts'],
  outdir: 'dist/bin',
  chunkNames: 'chunks/[name]-[hash]',
  splitting: true,
  minifySyntax: true,
  minifyWhitespace: true,
  external: ['@aws-sdk/*', '@smithy/*', '@platformatic/kafka', 'dynalite', 'fauxqs', 'kinesalite'],
});
chmodSync('dist/bin/psdl-alerts.js', 0o755);

await bundle({
  entryPoints: ['main.tsx', 'board.css', 'index.html'].map((name) => `lib/web/board/page/${name}`),
  outdir: 'dist/board',
  loader: { '.html': 'copy' },
  bundle: true,
  minify: true,
  format: 'esm',
  logLevel: 'warning',
});
