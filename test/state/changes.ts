import { ChangeWriter } from '../../lib/state/journal/change-writer.ts';

const SERIES = ['heart_rate', 'systolic_blood_pressure', 'oxygen_saturation'];

/** A set of vitals, whose record arrived `delayMs` after its time. */
export function setOf(timeMs, values, { lagMs, delayMs }, idleClockBefore) {
  return {
    isReset: false,
    clocks: [timeMs, timeMs, timeMs],
    idleClock: { newestEventMs: timeMs, anchorMs: timeMs + lagMs, lastArrivalMs: timeMs + delayMs },
    idleClockBefore,
    seriesNames: SERIES,
    edits: values.map((value) => [{ timeMs, value, tag: 0, isRemoval: false }]),
    patch: null,
  };
}

export function randomChange({ int, chance, pick }, timeMs, before) {
  const lagMs = before && chance(0.9) ? before.anchorMs - before.newestEventMs : int(-5000, 5000);
  const change = setOf(
    timeMs,
    [int(60, 90), int(90, 140), int(90, 99)],
    { lagMs, delayMs: int(0, 60) },
    before,
  );
  const oddities = [
    () => ({ patch: JSON.stringify([[['a'], int(0, 1000)]]) }),
    () => ({ clocks: [timeMs, timeMs + 1, timeMs - int(0, 1e6)] }),
    () => ({ clocks: null, idleClock: null }),
    () => ({ idleClock: { ...change.idleClock, newestEventMs: timeMs - 3000 } }),
    () => ({ edits: change.edits.with(int(0, 2), []) }),
    () => ({
      edits: change.edits.with(1, [{ timeMs: timeMs - 5, value: Math.PI, tag: 6, isRemoval: false }]),
    }),
  ];
  return chance(0.2) ? { ...change, ...pick(oddities)() } : change;
}

/** A commit of those changes, each for the patient whose id is its index. The list may have holes. */
export function newEntryOf(changes, timeMs) {
  const writer = new ChangeWriter(timeMs - 20);
  const written = changes.flatMap((change, index) => writer.write(String(index), timeMs + 30_000, change));
  return { token: 't', timeMs, progress: {}, changes: written, outbox: null };
}
