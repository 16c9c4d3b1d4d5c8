import { hash } from 'node:crypto';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { deserialize, serialize } from 'node:v8';
import { loadRules } from '../../../dist/lib/config/load.js';
import { StepOutput } from '../../../dist/lib/evaluate/patient/step-output.js';
import { here } from '../measure.mjs';
import { CACHE, RULES, scenarioFile, vitalsOf } from '../workloads.mjs';
import { Cloud } from './cloud.mjs';
import { meteredEvaluator, meteredSweep } from './metered.mjs';
import { Shard } from './shard.mjs';

/** The scenario's windows, each with the five minutes that are kept for late data. */
const HEART_RATE_SECONDS = 7200 + 300;
const OTHER_SECONDS = 1800 + 300;

/** Few records are cheap, but a bed that is silent for the idle timeout would have its next record come late. */
export const BULK = { setsPerRecord: 25, windowMs: 2000 };

export function pagingPlan({ shards, scenario = scenarioFile('deterioration'), keepFiringFor = '2m' }) {
  const actions = [{ type: 'page', target: 'nurse' }];
  const triggers = RULES.map((when) => ({ when, keep_firing_for: keepFiringFor, actions }));
  const file = join(CACHE, 'pipeline.yaml');
  writeFileSync(file, JSON.stringify({ scenarios: [{ file: scenario, triggers }], stream: { shards } }));
  return loadRules(file).plan;
}

/** Audit lines are much of the cost of filling the windows, and leave nothing in the table. Never use this in a measurement. */
export async function withoutAudit(work) {
  const { addLine } = StepOutput.prototype;
  StepOutput.prototype.addLine = () => undefined;
  try {
    await work();
  } finally {
    StepOutput.prototype.addLine = addLine;
  }
}

/**
 * One shard of beds at 1 Hz, whose windows the pipeline itself has filled, with its sweeps running.
 * The table is kept on disk for the other parts, until the bundle changes.
 */
export async function warmWard(bedCount, options) {
  const plan = pagingPlan({ shards: 1 });
  const cloud = new Cloud(1);
  const shard = new Shard({ cloud, bedCount, sweep: meteredSweep(plan, cloud), vitalsOf });
  const file = join(CACHE, `warm-${bedCount}`);
  const build = hash('sha256', readFileSync(here('../../dist/bundles/evaluate.mjs')));
  const saved = existsSync(file) ? deserialize(readFileSync(file)) : undefined;
  if (saved && (saved.build === build || options['reuse-state'])) {
    Object.assign(cloud, saved.cloud);
    Object.assign(cloud.table, saved.table);
    return { plan, cloud, shard };
  }
  const environments = [meteredEvaluator(plan, cloud)];
  // The other signals start only when their own windows need them.
  shard.vitalsOf = (bed, second) => ({ HR: vitalsOf(bed, second).HR });
  await withoutAudit(() => shard.run(HEART_RATE_SECONDS - OTHER_SECONDS, environments, BULK));
  shard.vitalsOf = vitalsOf;
  await withoutAudit(() => shard.run(OTHER_SECONDS, environments, BULK));
  const { nowMs, sequence, table } = cloud;
  writeFileSync(file, serialize({ build, cloud: { nowMs, sequence }, table }));
  cloud.resetUsage();
  return { plan, cloud, shard };
}
