// npm run bench -- [--peers] [--only replay,growth,handler,storage,latency,psdl-lang,flink,cost,chart] [--minutes 10]
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { cpus } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { drawChart } from './chart.mjs';
import { printCost } from './cost.mjs';
import { benchHandler, benchStorage } from './handler.mjs';
import { benchLatency } from './latency.mjs';
import { isPinned } from './measure.mjs';
import { benchFlink, benchPsdlLang } from './peers.mjs';
import { benchGrowth, benchReplay } from './replay.mjs';
import { CACHE } from './workloads.mjs';

Object.assign(process.env, {
  AWS_EC2_METADATA_DISABLED: 'true',
  AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED: 'true',
});
const { values: options } = parseArgs({
  options: {
    peers: { type: 'boolean' },
    only: { type: 'string' },
    minutes: { type: 'string', default: '10' },
  },
});
const own = {
  replay: benchReplay,
  growth: benchGrowth,
  handler: benchHandler,
  storage: benchStorage,
  latency: benchLatency,
};
const all = { ...own, 'psdl-lang': benchPsdlLang, flink: benchFlink, cost: printCost };
const named = { ...all, chart: drawChart };
const chosen = options.only?.split(',') ?? Object.keys(options.peers ? all : own);
const unknown = chosen.find((name) => !Object.hasOwn(named, name));
if (unknown) throw new Error(`--only takes ${Object.keys(named).join(', ')}, and not ${unknown}`);

const file = join(CACHE, 'results.json');
const results = existsSync(file) ? JSON.parse(readFileSync(file, 'utf8')) : {};

function report(key, label, value, { atMost, atLeast } = {}) {
  const target = atMost === undefined ? atLeast && `at least ${atLeast}` : `at most ${atMost}`;
  const verdict = target ? `${value <= atMost || value >= atLeast ? 'met' : 'MISSED'}: ${target}` : '';
  console.log(
    `${label.padEnd(68)} ${value.toLocaleString('en-US', { maximumSignificantDigits: 3 }).padStart(10)}  ${verdict}`,
  );
  results[key] = value;
  writeFileSync(file, JSON.stringify(results, null, 2));
}

console.log(
  `${cpus()[0].model}, Node ${process.version}, ${isPinned ? 'pinned to one core' : 'NOT pinned: taskset is missing'}`,
);
for (const name of chosen) await named[name](report, options, results);
