import type { Edit } from '../../engine/history/series.ts';
import type { IdleClock } from '../../engine/idle-clock.ts';
import type { SavedClocks } from '../../engine/saved.ts';

/** What one commit changed of one patient. It holds results, so applying it needs no rules. */
export interface Change {
  /** It starts from no state, whatever was stored before. */
  isReset: boolean;
  clocks: SavedClocks | null;
  idleClock: IdleClock | null;
  /** The idle clock of the state that it starts from. */
  idleClockBefore: IdleClock | null;
  /** Some series, and in the same order their edits, which may be none. */
  seriesNames: readonly string[];
  edits: readonly Edit[][];
  /** A patch to the patient's document, as JSON. */
  patch: string | null;
}

/** What the changes in one entry share. */
export interface ChangeContext {
  timeMs: number;
  /** Times are stored as their distance from this one, or from `timeMs` in an entry without it. */
  baseMs?: number | undefined;
  /** Each list of series names that a change has. */
  shapes: (readonly string[])[];
}

/*
 * The stored form, in varints. A set of three vitals takes about 15 bytes before compression.
 *
 *   change     = flags, clocks?, idle clock?, shape, (value* | segment*), patch?
 *   clocks     = newest event, count, and unless they all equal it: the present, each scenario's clock
 *   idle clock = its newest event unless that is the clocks', and then its anchor and last arrival,
 *                or, when the anchor lags that event as it did before, only how much more the arrival lags it
 *   value      = scaled * 4 + decimals, for a plain reading at the newest event's time
 */
export const HAS_CLOCKS = 1;
export const CLOCKS_DIFFER = 2;
export const HAS_IDLE_CLOCK = 4;
export const IDLE_CLOCK_DIFFERS = 8;
export const HAS_SEGMENTS = 16;
export const HAS_PATCH = 32;
export const IS_RESET = 64;
export const KEEPS_LAG = 128;
export const SCALES = [1, 10, 100, 1000];

// How long after an idle clock's newest event its anchor and its last arrival are. A steady feed changes neither much.
export const lagOf = (clock: IdleClock | null) => (clock ? clock.anchorMs - clock.newestEventMs : Number.NaN);
export const delayOf = (clock: IdleClock | null) =>
  clock ? clock.lastArrivalMs - clock.newestEventMs : Number.NaN;

export function isReset(bytes: Buffer, offset: number): boolean {
  // This flag is below 128, so it is in the first byte of their varint.
  return ((bytes[offset] ?? 0) & IS_RESET) !== 0;
}
