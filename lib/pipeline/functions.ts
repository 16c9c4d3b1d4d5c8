import { copyFileSync, mkdtempSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import type { Plan } from '../config/plan.ts';
import { PLAN_FILE } from './resources.ts';

/** How each Lambda runs, on AWS and on the embedded stack alike. */
export const FUNCTIONS = {
  // 1769 MB is one whole vCPU.
  evaluate: { memoryMb: 1769, timeoutSeconds: 60 },
  wake: { memoryMb: 512, timeoutSeconds: 60 },
  deliver: { memoryMb: 256, timeoutSeconds: 40 },
  ingest: { memoryMb: 512, timeoutSeconds: 25 },
};

export type FunctionName = keyof typeof FUNCTIONS;

export const STREAM_BATCH_SIZE = 500;

/** How many calls one destination may have under way, so that a stalled one takes no more. */
export const DELIVERY_CONCURRENCY = 10;

/** A new temporary folder with a function's bundle and the plan: its deployment package. */
export function stageFunction(name: FunctionName, plan: Plan): string {
  const root = dirname(createRequire(import.meta.url).resolve('psdl-alerts/package.json'));
  const folder = mkdtempSync(join(tmpdir(), `psdl-alerts-${name}-`));
  copyFileSync(join(root, 'dist', 'bundles', `${name}.mjs`), join(folder, 'index.mjs'));
  writeFileSync(join(folder, PLAN_FILE), JSON.stringify(plan));
  return folder;
}
