import { copyFileSync, cpSync, mkdtempSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import type { Sink } from '../config/plan/connectors.ts';
import type { Plan } from '../config/plan/plan.ts';
import { AUDIT_PREFIX, BOARD_FOLDER, deliveryQueuesOf, PLAN_FILE, prefixFeeding } from './resources.ts';

export const PACKAGE_ROOT = dirname(createRequire(import.meta.url).resolve('psdl-alerts/package.json'));

export const BUILT_BOARD = join(PACKAGE_ROOT, 'dist', 'board');

/** How each Lambda runs, on AWS and on the embedded stack alike. */
export const FUNCTIONS = {
  // 1769 MB is one whole vCPU.
  evaluate: { memoryMb: 1769, timeoutSeconds: 60 },
  wake: { memoryMb: 512, timeoutSeconds: 60 },
  deliver: { memoryMb: 256, timeoutSeconds: 40 },
  ingest: { memoryMb: 512, timeoutSeconds: 25 },
  // With less than a vCPU, a cold environment's first call can use up a model's timeout.
  score: { memoryMb: 1769, timeoutSeconds: 55 },
  'kafka-in': { memoryMb: 512, timeoutSeconds: 120 },
  'kafka-out': { memoryMb: 512, timeoutSeconds: 60 },
  'postgres-in': { memoryMb: 512, timeoutSeconds: 120 },
  'postgres-out': { memoryMb: 512, timeoutSeconds: 60 },
  views: { memoryMb: 1024, timeoutSeconds: 120 },
  web: { memoryMb: 1024, timeoutSeconds: 30 },
};

export type FunctionName = keyof typeof FUNCTIONS;

export const FUNCTION_NAMES = Object.keys(FUNCTIONS).filter(
  (name): name is FunctionName => name in FUNCTIONS,
);

/** How many calls one destination may have under way, so that a stalled one takes no more. */
export const DELIVERY_CONCURRENCY = 10;

export const SWEEP_CONCURRENCY = 5;

/** For each model. */
export const SCORE_CONCURRENCY = 25;

export const SINK_CONCURRENCY = 2;
export const KAFKA_BATCH_SIZE = 200;
export const VIEW_BATCH_SIZE = 100;

/** A message about the audit trail stands for a whole object, and only one of those is sure to be copied in time. */
export function sinkBatchSize(sink: Sink): number {
  return prefixFeeding(sink) === AUDIT_PREFIX ? 1 : 10;
}

/** The most that a function needs at once. A reshard can leave parents and children both running. */
export function concurrencyOf(name: FunctionName, plan: Plan): number {
  return {
    evaluate: 3 * plan.stream.shards,
    wake: SWEEP_CONCURRENCY + 2,
    deliver: DELIVERY_CONCURRENCY * deliveryQueuesOf(plan).length,
    ingest: 50,
    score: SCORE_CONCURRENCY * plan.models.length,
    'kafka-in': 20 * plan.sources.length,
    'kafka-out': SINK_CONCURRENCY * plan.sinks.length,
    'postgres-in': 2 * plan.sources.length,
    'postgres-out': SINK_CONCURRENCY * plan.sinks.length,
    views: 3 * plan.stream.shards,
    web: 25,
  }[name];
}

/** A new temporary folder with a function's bundle and the plan: its deployment package. */
export function stageFunction(name: FunctionName, plan: Plan): string {
  const folder = mkdtempSync(join(tmpdir(), `psdl-alerts-${name}-`));
  const bundle = join(PACKAGE_ROOT, 'dist', 'bundles', `${name}.mjs`);
  copyFileSync(bundle, join(folder, 'index.mjs'));
  copyFileSync(`${bundle}.map`, join(folder, 'index.mjs.map'));
  writeFileSync(join(folder, PLAN_FILE), JSON.stringify(plan));
  if (name === 'web' && plan.web?.board) cpSync(BUILT_BOARD, join(folder, BOARD_FOLDER), { recursive: true });
  return folder;
}
