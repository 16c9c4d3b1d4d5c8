import { ok } from 'node:assert';
import { statSync } from 'node:fs';
import { SHARD_RECORDS_A_SECOND, STREAM_BATCH_SIZE } from '../../../dist/lib/stream/record.js';
import { here } from '../measure.mjs';
import { BundleEnvironment } from '../rig/bundle.mjs';
import { PHASES } from '../rig/shard.mjs';
import { warmWard } from '../rig/warm-ward.mjs';
import { serve } from '../rig/wire.mjs';
import { SIGNALS } from '../workloads.mjs';
import { objectsPerMinute } from './prices.mjs';

/** A shard that keeps up gets a second of its beds in each batch. */
export const EACH_SECOND = { windowMs: 0, phaseOf: PHASES.together };

/** A shard that is behind gets batches that are full. */
export const FULL = {
  windowMs: (1000 * STREAM_BATCH_SIZE) / SHARD_RECORDS_A_SECOND,
  phaseOf: PHASES.together,
};

const BATCHINGS = [
  { prefix: 'deployed', name: 'full batches', batching: FULL },
  { prefix: 'live', name: 'a batch a second', batching: EACH_SECOND },
];

/** Not counted: each environment loads its patients, and the compiler warms up. */
const LEAD_IN_SECONDS_EACH = 100;

const sum = (numbers) => numbers.reduce((total, number) => total + number, 0);

async function measure(beds, environmentCount, batching, options) {
  const { plan, cloud, shard } = await warmWard(beds, options);
  const server = await serve(cloud);
  const environments = Array.from(
    { length: environmentCount },
    () => new BundleEnvironment(plan, cloud, server.endpoint),
  );
  const cpuSeconds = async () => sum(await Promise.all(environments.map((each) => each.cpuSeconds())));
  await shard.run(LEAD_IN_SECONDS_EACH * environmentCount, environments, batching);
  const leadInSets = cloud.usage.evaluate.sets;
  cloud.resetUsage();
  const startedSeconds = await cpuSeconds();
  await shard.run(options.cycle, environments, batching);
  const spentSeconds = (await cpuSeconds()) - startedSeconds;
  await Promise.all(environments.map((each) => each.flushMetrics().then(() => each.stop())));
  server.close();

  const usage = cloud.usage.evaluate;
  const readingsPerSet = Object.keys(SIGNALS).length;
  const processed = sum(environments.map(({ eventCount }) => eventCount));
  const sent = (leadInSets + usage.sets) * readingsPerSet;
  ok(processed >= sent, `The bundle processed ${processed} of ${sent} readings`);
  ok(usage.auditBytes > 0 && usage.writeUnits > 0, 'Nothing was audited or committed');
  return { usage, perSecond: (usage.sets * readingsPerSet) / spentSeconds };
}

/** The real bundle on a full shard, over a whole cycle of snapshots. */
export async function benchThroughput(report, options) {
  const beds = options.sized(1000);
  for (const { prefix, name, batching } of BATCHINGS) {
    for (const count of new Set([1, options.environments])) {
      const { usage, perSecond } = await measure(beds, count, batching, options);
      const key = count === 1 ? prefix : `${prefix}Shared`;
      const environments = count === 1 ? '1 environment' : `${count} environments`;
      report(key, `evaluate, ${beds} beds, ${name}, ${environments}: readings a CPU-second`, perSecond);
      report(`${key}Calls`, '  calls to AWS for a batch', usage.calls / usage.invocations);
      report(`${key}WriteUnits`, '  write units a second', usage.writeUnits / options.cycle);
      report(`${key}ReadUnits`, '  read units a second', usage.readUnits / options.cycle);
      if (count > 1) continue;
      report(`${key}Pages`, '  pages sent', usage.pages);
      report(`${key}AuditBytes`, '  audit bytes for a set of vitals', usage.auditBytes / usage.sets);
      const objects = objectsPerMinute(usage, options.cycle);
      report(`${key}AuditObjects`, "  audit objects a minute, by Firehose's buffer", objects, { atMost: 6 });
    }
  }
  const sizeMb = statSync(here('../../dist/bundles/evaluate.mjs')).size / 1e6;
  report('bundleMb', 'The evaluate bundle, MB', sizeMb, { atMost: 1.5 });
}
