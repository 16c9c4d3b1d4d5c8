import type { TimeSettings } from '../psdl/program.ts';

/** Ties a patient's event time to the wall. Wall times are arrivals at the stream, never "now". */
export interface Presence {
  newestEventMs: number;
  /** When the newest event arrived. */
  anchoredMs: number;
  /** When the last record that was no duplicate arrived. */
  heardMs: number;
}

/** The patient's time at a moment with no record since `heardMs`. Null until that is silence. */
export function silentTimeMs(presence: Presence, wallMs: number, time: TimeSettings): number | null {
  if (wallMs - presence.heardMs < time.idleTimeoutMs) return null;
  return presence.newestEventMs + (wallMs - presence.anchoredMs);
}

/** The wall time at which a silent patient's time reaches `timeMs`. */
export function wallTimeMs(presence: Presence, timeMs: number, time: TimeSettings): number {
  const followedMs = presence.anchoredMs + (timeMs - presence.newestEventMs);
  return Math.max(followedMs, presence.heardMs + time.idleTimeoutMs);
}
