// Where a call trades time for money. A shard that is behind gives up no time.

import type { Effort } from '../audit/packing.ts';
import { SHARD_RECORDS_A_SECOND, type StreamRecord } from '../stream/record.ts';

/** With no window, a shard whose records never stop would start a batch as soon as the last had ended. */
const LEAST_BATCH_INTERVAL_MS = 70;

/** Records this close together are a steady flow, in which the next one is sure to be waiting when a batch ends. */
const STEADY_GAP_MS = 25;

/** A batch that spans more than this is part of a backlog. */
const LONGEST_SPAN_MS = 3 * LEAST_BATCH_INTERVAL_MS;

/**
 * How long a call should last at least, so that more records share the next call's commit. Each call costs a
 * request, a read and a write, while Lambda is paid for all the time anyway on such a shard. It is 0 for a
 * shard that has pauses or is behind, so no record waits there.
 */
export function leastDurationMs(records: readonly StreamRecord[]): number {
  const spanMs = (records.at(-1)?.arrivalMs ?? 0) - (records[0]?.arrivalMs ?? 0);
  if (spanMs <= STEADY_GAP_MS || spanMs > LONGEST_SPAN_MS) return 0;
  const isSteady = records.every(
    ({ arrivalMs }, index) => arrivalMs - (records[index - 1]?.arrivalMs ?? arrivalMs) <= STEADY_GAP_MS,
  );
  return isSteady ? LEAST_BATCH_INTERVAL_MS : 0;
}

/** How hard to compress a batch's audit lines. A shard that has a full second's records waiting may be behind. */
export function effortFor(records: readonly StreamRecord[]): Effort {
  return records.length < SHARD_RECORDS_A_SECOND ? 'thorough' : 'quick';
}
