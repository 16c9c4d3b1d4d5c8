// Lambda's side of one environment. It runs the bundle in LAMBDA_TASK_ROOT, on the clock that its parent gives.
import { readFileSync } from 'node:fs';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { pathToFileURL } from 'node:url';

let offsetMs = 0;
Date.now = () => Math.floor(offsetMs + performance.now());

const loading = import(pathToFileURL(`${process.env.LAMBDA_TASK_ROOT}/index.mjs`).href);

/** On Linux, `maxRSS` starts from that of the parent, which other parts of the benchmark make large. */
function peakKb() {
  if (process.platform !== 'linux') return process.resourceUsage().maxRSS;
  return Number(/VmHWM:\s*(\d+)/.exec(readFileSync('/proc/self/status', 'utf8'))[1]);
}

const ACTIONS = {
  async invoke({ file, nowMs }) {
    const { handler } = await loading;
    offsetMs = nowMs - performance.now();
    const context = { awsRequestId: 'id', getRemainingTimeInMillis: () => nowMs + 60_000 - Date.now() };
    // Lambda's native client hands over one string, so reading and parsing that count too.
    return handler(JSON.parse(readFileSync(file, 'utf8')), context);
  },

  /** Importing this from measure.mjs would start a process, whose time a cold start would then count. */
  cpuSeconds() {
    const { user, system } = process.cpuUsage();
    return (user + system) / 1e6;
  },

  async memory() {
    // Buffers are released only some time after the collection that finds them unused.
    globalThis.gc();
    await nextTurn();
    globalThis.gc();
    const { heapUsed, external } = process.memoryUsage();
    return { liveMb: (heapUsed + external) / 2 ** 20, peakMb: peakKb() / 1024 };
  },
};

process.on('message', async (message) => process.send(await ACTIONS[message.action](message)));
process.on('disconnect', () => process.exit());
