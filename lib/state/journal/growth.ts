/** How much the last catch-up counts toward the rate. */
const WEIGHT = 0.2;

/** A few entries too many cost less than a second request does. */
const SPARE_SHARE = 0.15;
const SPARE_ENTRIES = 0.6;

const MOST_EXPECTED = 1024;

/**
 * Guesses how many entries a catch-up will find, from how fast the journal has grown of late. A request gets, and
 * is billed for, as many rows as it asks for: beyond the newest entry lie those of the ring's last lap.
 */
export class JournalGrowth {
  private last: { timeMs: number; number: number } | undefined;
  private meanEntries = 0;
  private meanMs = 0;

  /** For a copy that has the entries up to `number`. */
  expectedAt(nowMs: number, number: number): number {
    const { last, meanEntries, meanMs } = this;
    if (!last || meanMs === 0) return 1;
    const newest = last.number + ((nowMs - last.timeMs) * meanEntries) / meanMs;
    const lacking = Math.max(0, newest - number);
    return Math.min(MOST_EXPECTED, Math.round(lacking * (1 + SPARE_SHARE) + SPARE_ENTRIES));
  }

  /** Notes the newest entry's number at a time. */
  note(timeMs: number, number: number): void {
    const { last } = this;
    this.last = { timeMs, number };
    if (!last || timeMs <= last.timeMs) return;
    this.meanEntries += WEIGHT * (number - last.number - this.meanEntries);
    this.meanMs += WEIGHT * (timeMs - last.timeMs - this.meanMs);
  }
}
