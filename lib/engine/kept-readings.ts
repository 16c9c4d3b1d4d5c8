// Which of a patient's readings their scenarios can still need.

import type { History } from './history/history.ts';
import type { ScenarioRun } from './scenario-run.ts';

/** Readings kept from before every window, so that `last` survives the withdrawal of some. */
const SPARE_READINGS = 4;

/** The index of the oldest reading that is kept. Negative when there are fewer than could be. */
function firstNeeded(history: History, runs: readonly ScenarioRun[], name: string): number {
  let neededMs = Infinity;
  let valueCount = 0;
  for (const { layout, earliestInstantMs } of runs) {
    neededMs = Math.min(neededMs, earliestInstantMs - (layout.reachMs.get(name) ?? -Infinity));
    if (layout.valueCounts.size > 0) valueCount = Math.max(valueCount, layout.valueCounts.get(name) ?? 0);
  }
  const series = history.seriesNamed(name);
  const index = series.seek(neededMs, 0);
  if (valueCount === 0) return index - SPARE_READINGS;
  const values = series.valueIndex;
  const keptCount = valueCount + SPARE_READINGS;
  // With too few values, the whole series is kept, so that a late review knows that none is missing.
  return values.countBefore(index) < keptCount ? -1 : values.before(index, keptCount);
}

/** The time from which a series' readings are still needed. */
export function keepFromMs(history: History, runs: readonly ScenarioRun[], name: string): number {
  const index = firstNeeded(history, runs, name);
  return index <= 0 ? -Infinity : history.seriesNamed(name).timeAt(index);
}

/** The time from which no reading of a series can have been dropped. */
export function wholeFromMs(history: History, runs: readonly ScenarioRun[], name: string): number {
  const index = firstNeeded(history, runs, name);
  const keptMs = index < 0 ? -Infinity : history.seriesNamed(name).timeAt(index);
  return Math.max(keptMs, history.retention.wholeFromMs(name));
}

/** Drops old readings from memory, where they are enough to repay the copying. */
export function dropUnneeded(history: History, runs: readonly ScenarioRun[]): void {
  for (const [name, series] of history.namedSeries()) {
    const count = firstNeeded(history, runs, name);
    if (count > series.length / 8) series.dropOldest(count);
  }
}
