import type { PatientEvent } from '../../domain/events.ts';
import { MINUTE_MS, SECOND_MS } from '../../primitives/duration.ts';
import type { History } from './history.ts';

/** The last sign of a back-fill: when a record arrived, and how old its reading was then. Stored. */
export interface Backfill {
  arrivalMs: number;
  ageMs: number;
}

/** Events of one record, and when it reached the stream. */
export interface Arrival {
  events: readonly PatientEvent[];
  arrivalMs: number;
}

const OLD_MS = MINUTE_MS;

/** A device whose clock is slow sends readings of a steady age. In a back-fill their age changes. */
const STEADY_MS = 10 * SECOND_MS;

/**
 * Tells whether events that are about to be applied belong to a back-fill. An old reading does when
 * its signal reports often enough for more to follow, which one slow lab result does not.
 */
export function backfillAfter(
  before: Backfill | undefined,
  arrivals: readonly Arrival[],
  history: History,
): Backfill | undefined {
  let backfill = before;
  let previousTimes: Map<string, number> | undefined;
  for (const { events, arrivalMs } of arrivals) {
    for (const event of events) {
      const ageMs = arrivalMs - event.timeMs;
      const series = event.kind === 'reading' && ageMs > OLD_MS && history.findSeries(event.series);
      if (!series || series.has(event.timeMs)) continue;
      previousTimes ??= new Map();
      const previousMs = previousTimes.get(event.series) ?? series.timeAt(series.seek(event.timeMs) - 1);
      previousTimes.set(event.series, event.timeMs);
      const isFrequent = Math.abs(event.timeMs - previousMs) < ageMs;
      if (isFrequent && Math.abs(ageMs - (backfill?.ageMs ?? 0)) > STEADY_MS) backfill = { arrivalMs, ageMs };
    }
  }
  return backfill;
}
