import { loadRules } from '../../../dist/lib/config/load.js';
import { layOut } from '../../../dist/lib/engine/layout.js';
import { UPKEEP, Upkeep } from '../../../dist/lib/evaluate/partition/upkeep.js';
import { FIELDS } from '../workloads.mjs';
import { Cloud } from './cloud.mjs';
import { meteredEvaluator, meteredSweep } from './metered.mjs';
import { Shard } from './shard.mjs';
import { UpkeepMeter } from './upkeep-meter.mjs';
import { BULK, withoutAudit } from './warm-ward.mjs';

const HISTORY_SECONDS = 7200;
const CYCLE_SECONDS = UPKEEP.snapshotAfterMs / 1000;

/** Longer than `max_lateness`, for which a patient's state remembers what was decided. */
const SETTLING_SECONDS = 360;

/** With the settling, this is a cycle of snapshots and two minutes more, so that the second cycle is under way. */
const FILLING_SECONDS = CYCLE_SECONDS + 120 - SETTLING_SECONDS;

/** Not metered: the environments learn how fast the journal grows, and the compiler meets batches of this size. */
const LEAD_IN_SECONDS = 60;

/** Long enough that its count of pages and of full collections is about the usual one. */
const METERED_SECONDS = 600;

/** Enough for the operators that count readings. */
const LEAST_KEPT_SETS = 40;

/** For each series, how long a plan needs its readings. */
function keptMsOf(plan, stepSeconds) {
  const keptMs = new Map();
  for (const { reachMs } of layOut(plan.program).scenarios)
    for (const [series, spanMs] of reachMs)
      keptMs.set(series, Math.max(spanMs, keptMs.get(series) ?? LEAST_KEPT_SETS * stepSeconds * 1000));
  return keptMs;
}

/** Rules that keep the readings that a plan needs, and cost next to nothing to evaluate. */
function fillingPlanFor(plan, keptMs) {
  const counts = [...keptMs].map(([series, spanMs]) => `count(${series}, ${Math.ceil(spanMs / 1000)}s)`);
  const scenario = {
    psdl_version: '0.5',
    scenario: { name: 'Filling', version: '1.0.0' },
    audit: { intent: 'Keep readings', rationale: 'Windows must be full', provenance: 'Benchmark' },
    population: { include: ['age >= 18'] },
    signals: Object.fromEntries([...keptMs.keys()].map((series) => [series, { ref: series }])),
    logic: { never: { when: `${counts.join(' + ')} < 0`, severity: 'low' } },
  };
  return { ...loadRules('filling.yaml', { text: JSON.stringify(scenario) }).plan, stream: plan.stream };
}

/** Gives each patient their first snapshot at their turn in a cycle, as if they had been admitted over time. */
async function withFirstSnapshotsInTurn(startMs, bedCount, work) {
  const { needsSnapshot } = Upkeep.prototype;
  Upkeep.prototype.needsSnapshot = function (member, state, size, nowMs, share) {
    if (member.snapshotNumber > 0) return needsSnapshot.call(this, member, state, size, nowMs, share);
    return nowMs >= startMs + ((member.slot % bedCount) / bedCount) * UPKEEP.snapshotAfterMs;
  };
  try {
    await work();
  } finally {
    Upkeep.prototype.needsSnapshot = needsSnapshot;
  }
}

/**
 * One shard as it is on an ordinary day: its beds have a history, every environment has met them all, and their
 * snapshots fall due evenly. Any minute then holds its share of a cycle's work, so a whole cycle need not be metered.
 */
export class SteadyShard {
  static async start(ward, environmentCount) {
    const shard = new SteadyShard(ward, environmentCount);
    const startMs = shard.cloud.nowMs + HISTORY_SECONDS * 1000;
    await withFirstSnapshotsInTurn(startMs, ward.bedCount, () => withoutAudit(() => shard.#prepare()));
    return shard;
  }

  constructor({ plan, bedCount, stepSeconds, cpuMsPerCall = 0, ...feed }, environmentCount) {
    const cloud = new Cloud(plan.stream.shards);
    Object.assign(this, { plan, cloud, bedCount, stepSeconds });
    this.shard = new Shard({
      cloud,
      bedCount,
      sweep: meteredSweep(plan, cloud, cpuMsPerCall),
      ...feed,
    });
    this.environments = Array.from({ length: environmentCount }, () =>
      meteredEvaluator(plan, cloud, cpuMsPerCall),
    );
  }

  /** Returns the usage, and the seconds in which it arose. */
  async meter(batching) {
    const { cloud, bedCount, stepSeconds } = this;
    const seconds = METERED_SECONDS;
    await this.shard.run(LEAD_IN_SECONDS, this.environments, { stepSeconds, ...batching });
    cloud.resetUsage();
    const upkeep = new UpkeepMeter(cloud);
    await this.shard.run(seconds, this.environments, { stepSeconds, ...batching });
    return { usage: { ...cloud.usage, evaluate: upkeep.finish(bedCount, seconds) }, seconds };
  }

  /** The history comes under cheap rules. The plan is then deployed, and each environment gets a set of every bed. */
  async #prepare() {
    const { plan, cloud, shard, stepSeconds, environments } = this;
    const inBulk = stepSeconds === 1 ? BULK : { stepSeconds, windowMs: BULK.windowMs };
    const keptMs = keptMsOf(plan, stepSeconds);
    const filling = [meteredEvaluator(fillingPlanFor(plan, keptMs), cloud)];
    // A snapshot holds every window whole, so each must be as full as it ever gets. What no window needs is left out.
    const { vitalsOf } = shard;
    const endSecond = shard.second() + HISTORY_SECONDS;
    const isNeeded = (signal, second) => (endSecond - second) * 1000 <= keptMs.get(FIELDS[signal]);
    shard.vitalsOf = (bed, second) =>
      Object.fromEntries(
        Object.entries(vitalsOf(bed, second)).filter(([signal]) => isNeeded(signal, second)),
      );
    await shard.backfill(HISTORY_SECONDS, filling, stepSeconds);
    shard.vitalsOf = vitalsOf;
    await shard.run(FILLING_SECONDS, filling, inBulk);
    const aloneSeconds = Math.max(stepSeconds, SETTLING_SECONDS - (environments.length - 1) * stepSeconds);
    await shard.run(aloneSeconds, environments.slice(0, 1), inBulk);
    for (const environment of environments.slice(1))
      await shard.run(stepSeconds, [environment], { stepSeconds, windowMs: 1000 });
  }
}
