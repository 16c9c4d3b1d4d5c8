import { ok } from 'node:assert';
import { UPKEEP } from '../../../dist/lib/evaluate/partition/upkeep.js';
import { median } from '../measure.mjs';
import { BundleEnvironment } from '../rig/bundle.mjs';
import { lambdaNode } from '../rig/lambda-node.mjs';
import { PHASES } from '../rig/shard.mjs';
import { SteadyShard } from '../rig/steady-shard.mjs';
import { pagingPlan, withoutAudit } from '../rig/warm-ward.mjs';
import { serve } from '../rig/wire.mjs';
import { noise, SIGNALS, vitalsOf } from '../workloads.mjs';

const SAMPLES = 3;

/** The scenario pages when the systolic pressure is 15 below what it was this long ago. */
const PRESSURE_SECONDS = 1800;

/** Up to 200 ms, so that the histories need chunks. It repeats with the pressure's window, which so starts at a reading. */
const unevenly = (bed, second) => Math.floor(200 * noise(bed, second % PRESSURE_SECONDS, 98));

/** Snapshots fall due evenly, and the journal is as long as it gets once they have come round. The samples follow that. */
const JOURNALS = [
  { key: 'cold', name: 'no window', windowMs: 0, fillSeconds: 300, betweenSeconds: 50, atMost: 2000 },
  {
    key: 'coldWindowed',
    name: 'a window of 1s',
    windowMs: 1000,
    fillSeconds: UPKEEP.snapshotAfterMs / 1000,
    betweenSeconds: 130,
  },
  {
    key: 'coldUneven',
    name: 'no window, uneven times',
    windowMs: 0,
    fillSeconds: 300,
    betweenSeconds: 50,
    earlyMsOf: unevenly,
  },
];

/**
 * Times two pages from the start of a new process, whose batch has a second of every bed. One is for a heart rate of
 * 190, and is found first. The other is for the most ordinary readings, after a high pressure, and is found last.
 */
async function sample({ plan, cloud, shard, endpoint, warm }, [unusual, ordinary]) {
  const second = shard.second() + 1;
  const earlier = shard.setOf(ordinary, second - PRESSURE_SECONDS, () => ({ SBP: 160 }));
  cloud.append(earlier.patient_id, Buffer.from(JSON.stringify(earlier)), cloud.nowMs);
  await shard.run(1, warm, { phaseOf: PHASES.together });
  const medians = Object.fromEntries(
    Object.keys(SIGNALS).map((name) => [name, median(shard.beds.map((bed) => vitalsOf(bed, second)[name]))]),
  );
  const given = { [unusual]: { HR: 190 }, [ordinary]: medians };
  shard.vitalsOf = (bed) => ({ ...vitalsOf(bed, second), ...given[bed] });
  const pagedMs = new Map();
  const startedMs = performance.now();
  cloud.onPage = (message) => {
    const bed = Number(/bed-(\d+)/.exec(message)[1]);
    if (!pagedMs.has(bed)) pagedMs.set(bed, performance.now() - startedMs);
  };
  const cold = new BundleEnvironment(plan, cloud, endpoint);
  await shard.run(1, [cold], { phaseOf: PHASES.together });
  await cold.stop();
  shard.vitalsOf = vitalsOf;
  ok(pagedMs.has(unusual) && pagedMs.has(ordinary), 'The cold environment missed a page');
  return { firstMs: pagedMs.get(unusual), lastMs: pagedMs.get(ordinary) };
}

export async function benchCold(report, options) {
  const beds = options.sized(500);
  const plan = pagingPlan({ shards: 1 });
  lambdaNode();
  for (const { key, name, windowMs, fillSeconds, betweenSeconds, earlyMsOf, atMost } of JOURNALS) {
    const { cloud, shard, environments } = await SteadyShard.start(
      { plan, bedCount: beds, stepSeconds: 1, vitalsOf, earlyMsOf },
      1,
    );
    const { endpoint, close } = await serve(cloud, { hasLatency: true });
    const ward = { plan, cloud, shard, endpoint, warm: environments };
    // Every fifth bed deteriorates by itself, and may have paged already.
    const steadyBeds = shard.beds.filter((bed) => bed % 5 !== 0);
    const samples = [];
    while (samples.length < SAMPLES) {
      const seconds = samples.length === 0 ? fillSeconds : betweenSeconds;
      await withoutAudit(() => shard.run(seconds, ward.warm, { windowMs }));
      samples.push(await sample(ward, steadyBeds.splice(-2)));
    }
    close();
    const [firsts, lasts] = [samples.map(({ firstMs }) => firstMs), samples.map(({ lastMs }) => lastMs)];
    const label = `A cold environment's first page, ${beds} beds, ${name}: worst of ${SAMPLES}, ms`;
    report(`${key}PageMs`, label, Math.max(...firsts), { atMost });
    report(`${key}LastPageMs`, '  the page that it finds last: worst, ms', Math.max(...lasts), { atMost });
    report(`${key}LastPageBestMs`, '  the same: best, ms', Math.min(...lasts));
  }
}
