import { DynamoDBClient, PutItemCommand } from '@aws-sdk/client-dynamodb';
import { clientConfig } from '../../../dist/lib/aws/clients.js';
import { loadRules } from '../../../dist/lib/config/load.js';
import { DUMMY_CREDENTIALS, REGION } from '../../../dist/lib/local/description.js';
import { tuneCollector } from '../../../dist/lib/runtime/collector.js';
import { SHARD_RECORDS_A_SECOND } from '../../../dist/lib/stream/record.js';
import { cpuSeconds, here } from '../measure.mjs';
import { Cloud } from '../rig/cloud.mjs';
import { PHASES } from '../rig/shard.mjs';
import { SteadyShard } from '../rig/steady-shard.mjs';
import { pagingPlan } from '../rig/warm-ward.mjs';
import { serve } from '../rig/wire.mjs';
import { fiveVitalsOf, SIGNALS, VARIED_WARD, vitalsOf } from '../workloads.mjs';
import { FIXED_DOLLARS, flinkDollars, monthlyBill } from './prices.mjs';

/** Assumed: shards and KPUs are half full. */
const LOAD = 0.5;

/** A real client's CPU for one call. The server's is included, and stands in for that of TLS. */
async function measureCpuMsPerCall() {
  const { endpoint, close } = await serve(new Cloud(1));
  const client = new DynamoDBClient(
    clientConfig({ endpoint, region: REGION, credentials: DUMMY_CREDENTIALS }),
  );
  const Item = { pk: { S: 'a' }, sk: { S: 'a' }, body: { B: new Uint8Array(1000) } };
  const cpuMsOf = async (count) => {
    const startedSeconds = cpuSeconds();
    for (let call = 0; call < count; call++)
      await client.send(new PutItemCommand({ TableName: 'state', Item }));
    return ((cpuSeconds() - startedSeconds) * 1000) / count;
  };
  await cpuMsOf(2000);
  const cpuMs = await cpuMsOf(1000);
  client.destroy();
  close();
  return cpuMs;
}

/** Each put holds a fifth of the beds, so it starts a batch on every shard. */
export async function benchCalls(report, options) {
  const beds = options.sized(200);
  for (const shards of [1, 2]) {
    const ward = {
      plan: pagingPlan({ shards }),
      bedCount: Math.ceil(beds / shards),
      stepSeconds: 1,
      vitalsOf,
    };
    const shard = await SteadyShard.start(ward, options.environments);
    const { usage, seconds } = await shard.meter({ phaseOf: PHASES.inFivePuts });
    const { DynamoDB, Audit } = monthlyBill(usage, seconds, shards);
    const { writeUnits, readUnits, invocations } = usage.evaluate;
    const label = `State and audit calls, ${beds} beds in five puts a second, ${shards === 1 ? 'one shard' : 'two shards'}: $`;
    report(`calls${shards}`, label, DynamoDB + Audit, { atMost: 50 });
    report(`calls${shards}Audit`, '  of that for audit', Audit);
    report(`calls${shards}WriteUnits`, '  write units for a batch, with snapshots', writeUnits / invocations);
    report(`calls${shards}ReadUnits`, '  read units for a batch', readUnits / invocations);
  }
}

/** The most that the bill may be, as a multiple of Managed Flink's. */
function targetFor(beds, stepSeconds, windowMs) {
  if (windowMs === 0) return beds === 500 && stepSeconds === 1 ? 1.5 : undefined;
  return beds === 10_000 && stepSeconds === 1 ? 1.25 : 1;
}

const SIZES = [20, 500, 2000, 10_000];
const STEP_SECONDS = { minute: 60, second: 1 };
const WINDOWS_MS = { '1s': 1000, none: 0 };
const WARDS = { alike: { vitalsOf: fiveVitalsOf }, varied: VARIED_WARD };

/** Only large batches cost much more when the beds differ. */
const VARIED_ROWS = [2000, 10_000].map((beds) => ({ beds, each: 'second', window: '1s', ward: 'varied' }));

/** The table's rows, or those whose names, such as 500-second-1s, hold all the words of one that `--rows` lists. */
function chosenRows(listed) {
  const rows = Object.keys(STEP_SECONDS)
    .flatMap((each) =>
      SIZES.flatMap((beds) =>
        Object.keys(WINDOWS_MS).map((window) => ({ beds, each, window, ward: 'alike' })),
      ),
    )
    .concat(VARIED_ROWS);
  if (listed === undefined) return rows;
  const isNamed = (row, name) =>
    name.split('-').every((word) => Object.values(row).map(String).includes(word));
  const names = listed.split(',');
  const unknown = names.find((name) => !rows.some((row) => isNamed(row, name)));
  if (unknown !== undefined)
    throw new Error(
      `--rows takes names such as 500-second-1s, 2000-minute, none or varied, and not "${unknown}"`,
    );
  return rows.filter((row) => names.some((name) => isNamed(row, name)));
}

/** Meters each load on a shard once, for all the stacks whose shards have it. Only the last shard is kept. */
function meterOnce(environmentCount) {
  const results = new Map();
  let last;
  return async (ward, windowMs) => {
    const load = `${ward.name} ${ward.bedCount} ${ward.stepSeconds}`;
    const key = `${load} ${windowMs}`;
    if (!results.has(key)) {
      if (last?.load !== load) last = { load, shard: await SteadyShard.start(ward, environmentCount) };
      results.set(key, await last.shard.meter({ windowMs }));
    }
    return results.get(key);
  };
}

/** The whole bill for the shipped pipeline.yaml, and the manual's table of it. */
export async function benchBill(report, options, measured) {
  if (!measured.flinkSliding || !measured.flinkKeyed)
    throw new Error('The bill needs the results of flink: run that first');
  const chosen = chosenRows(options.rows);
  // The pipeline's code runs in this process, so it gets the settings of a warm Lambda.
  const endLoading = tuneCollector();
  endLoading();
  const shipped = loadRules(here('../../pipeline.yaml')).plan;
  const cpuMsPerCall = await measureCpuMsPerCall();
  report('cpuMsPerCall', "The SDK's CPU for a call, ms", cpuMsPerCall);
  const meter = meterOnce(options.environments);
  const rows = [];
  for (const { beds, each, window, ward: name } of chosen) {
    const stepSeconds = STEP_SECONDS[each];
    const setsPerSecond = beds / stepSeconds;
    const shards = Math.max(
      shipped.stream.shards,
      Math.ceil(setsPerSecond / (SHARD_RECORDS_A_SECOND * LOAD)),
    );
    const plan = { ...shipped, stream: { ...shipped.stream, shards } };
    const ward = {
      plan,
      bedCount: options.sized(beds / shards),
      stepSeconds,
      name,
      ...WARDS[name],
      cpuMsPerCall,
    };
    const { usage, seconds } = await meter(ward, WINDOWS_MS[window]);
    const parts = monthlyBill(usage, seconds, shards);
    const total = Object.values(parts).reduce((sum, part) => sum + part, FIXED_DOLLARS);
    // Flink is charged for the three vitals and the one scenario that its jobs compute.
    const flinkAt = (rate) =>
      flinkDollars((setsPerSecond * Object.keys(SIGNALS).length) / (rate * LOAD)) + parts.Kinesis;
    const flink = flinkAt(measured.flinkSliding);
    const label = `The bill against Flink's: ${beds} ${name} beds, a set a ${each}, window ${window}`;
    report(`bill-${beds}-${each}-${window}-${name}`, label, total / flink, {
      atMost: targetFor(beds, stepSeconds, WINDOWS_MS[window]),
    });
    const dollars = formatted({
      ...parts,
      Total: total,
      'Flink, sliding': flink,
      'Flink, keyed': flinkAt(measured.flinkKeyed),
    });
    console.log(
      `  ${Object.entries(dollars)
        .map((part) => part.join(' '))
        .join('; ')}`,
    );
    console.log(`  ${batchOf(usage.evaluate, seconds)}`);
    rows.push({
      Beds: beds.toLocaleString('en-US'),
      'A set each': each,
      Window: window,
      Ward: name,
      Shards: shards,
      ...dollars,
    });
  }
  const headers = Object.keys(rows[0]);
  for (const cells of [headers, headers.map(() => '--:'), ...rows.map(Object.values)])
    console.log(`| ${cells.join(' | ')} |`);
}

/** What a shard's bill comes from. */
function batchOf({ invocations, durationMs, cpuMs, writeUnits, readUnits, snapshotWriteUnits }, seconds) {
  const each = (total) => (total / invocations).toFixed(1);
  const time = `${each(durationMs)} ms with ${each(cpuMs)} of CPU`;
  const units = `${each(readUnits)} read units and ${each(writeUnits)} write units, ${each(snapshotWriteUnits)} of them for snapshots`;
  return `A shard has ${(invocations / seconds).toFixed(1)} batches a second, each of ${time}, ${units}.`;
}

function formatted(dollars) {
  const textOf = (amount) => `$${amount.toLocaleString('en-US', { maximumFractionDigits: 0 })}`;
  return Object.fromEntries(Object.entries(dollars).map(([name, amount]) => [name, textOf(amount)]));
}
