// npm run bench -- [--peers] [--only <part>,<part>]. docs/performance.md describes the parts and the options.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { cpus } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { drawChart } from './chart.mjs';
import { benchCold } from './deployed/cold.mjs';
import { benchBill, benchCalls } from './deployed/cost.mjs';
import { benchLatency } from './deployed/latency.mjs';
import { benchMemory } from './deployed/memory.mjs';
import { benchThroughput } from './deployed/throughput.mjs';
import { isPinned } from './measure.mjs';
import { benchPages } from './pages.mjs';
import { benchFlink, benchFlinkSql, benchPsdlLang, compareWithFlink } from './peers.mjs';
import { benchGrowth, benchReplay } from './replay.mjs';
import { CACHE } from './workloads.mjs';

Object.assign(process.env, {
  AWS_EC2_METADATA_DISABLED: 'true',
  AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED: 'true',
});
const { values } = parseArgs({
  options: {
    peers: { type: 'boolean' },
    only: { type: 'string' },
    minutes: { type: 'string', default: '2' },
    cycle: { type: 'string', default: '2400' },
    environments: { type: 'string', default: '4' },
    scale: { type: 'string', default: '1' },
    monitors: { type: 'string' },
    rules: { type: 'string' },
    rows: { type: 'string' },
    'reuse-state': { type: 'boolean' },
  },
});

function positive(name) {
  const number = Number(values[name]);
  if (!(number > 0)) throw new Error(`--${name} takes a positive number, and not ${values[name]}`);
  return number;
}

const scale = positive('scale');
const options = {
  ...values,
  minutes: positive('minutes'),
  cycle: Math.ceil(positive('cycle')),
  environments: Math.ceil(positive('environments')),
  sized: (beds) => Math.ceil(beds * scale),
};
const own = {
  throughput: benchThroughput,
  memory: benchMemory,
  cold: benchCold,
  latency: benchLatency,
  calls: benchCalls,
  replay: benchReplay,
  growth: benchGrowth,
  pages: benchPages,
};
const all = {
  flink: benchFlink,
  ...own,
  bill: benchBill,
  'flink-sql': benchFlinkSql,
  'psdl-lang': benchPsdlLang,
};
const named = { ...all, chart: drawChart };
const chosen = options.only?.split(',') ?? Object.keys(options.peers ? all : own);
const unknown = chosen.find((name) => !Object.hasOwn(named, name));
if (unknown) throw new Error(`--only takes ${Object.keys(named).join(', ')}, and not ${unknown}`);

const file = join(CACHE, scale === 1 ? 'results.json' : 'trial-results.json');
const results = existsSync(file) ? JSON.parse(readFileSync(file, 'utf8')) : {};
const ofThisRun = {};

function report(key, label, value, { atMost, atLeast } = {}) {
  const target = atMost === undefined ? atLeast && `at least ${atLeast}` : `at most ${atMost}`;
  const verdict =
    target && scale === 1 ? `${value <= atMost || value >= atLeast ? 'met' : 'MISSED'}: ${target}` : '';
  console.log(
    `${label.padEnd(76)} ${value.toLocaleString('en-US', { maximumSignificantDigits: 3 }).padStart(10)}  ${verdict}`,
  );
  results[key] = value;
  ofThisRun[key] = value;
  writeFileSync(file, JSON.stringify(results, null, 2));
}

console.log(
  `${cpus()[0].model}, Node ${process.version}, ${isPinned ? 'pinned to one core' : 'NOT pinned: taskset is missing'}`,
);
if (scale !== 1) console.log(`A trial with ${scale} times the beds. Its figures are held to no target.`);
for (const name of chosen) {
  const startedMs = performance.now();
  await named[name](report, options, results);
  console.log(`(${name} took ${Math.round((performance.now() - startedMs) / 1000)} s)`);
}
compareWithFlink(report, ofThisRun);
