import { SECOND_MS } from '../primitives/duration.ts';
import type { MetricName, TimingName } from './telemetry.ts';

/** The sums of counts and the longest of each timing, as one line of the log has them. */
export interface MetricLine {
  timeMs: number;
  counts: Map<MetricName, number>;
  longest: Map<TimingName, number>;
}

/** Nearly every batch has these, and none of them is a sign of trouble by itself. */
const ROUTINE: ReadonlySet<MetricName | TimingName> = new Set([
  'psdl.events.processed',
  'psdl.trends.evaluated',
  'psdl.logic.true_count',
  'psdl.watermark.lag',
]);

const INTERVAL_MS = 20 * SECOND_MS;

/**
 * Decides when metrics are written. A line of them costs more than the invocation's request does, so routine ones that
 * were written a moment ago wait for a later invocation. Anything else is written when its invocation ends.
 */
export class MetricBuffer {
  private line: MetricLine = { timeMs: 0, counts: new Map(), longest: new Map() };
  private written: MetricLine | undefined;

  constructor(private readonly write: (line: MetricLine) => void) {}

  /** Returns the sum so far. */
  count(name: MetricName, amount: number): number {
    const sum = (this.line.counts.get(name) ?? 0) + amount;
    this.line.counts.set(name, sum);
    return sum;
  }

  time(name: TimingName, durationMs: number): void {
    this.line.longest.set(name, Math.max(this.line.longest.get(name) ?? 0, durationMs));
  }

  /** What has waited long is written under its own time, so that it cannot hide a feed that has stopped since. */
  beginInvocation(nowMs: number): void {
    if (nowMs - this.line.timeMs >= INTERVAL_MS) this.flush();
  }

  endInvocation(nowMs: number): void {
    this.line.timeMs = nowMs;
    if (!this.canWait) this.flush();
  }

  private get canWait(): boolean {
    const { line, written } = this;
    if (!written || Math.abs(line.timeMs - written.timeMs) >= INTERVAL_MS) return false;
    const isNoNews = ([name, sum]: [MetricName, number]) =>
      sum === 0 ? written.counts.get(name) === 0 : ROUTINE.has(name) && (written.counts.get(name) ?? 0) > 0;
    return [...line.counts].every(isNoNews) && [...line.longest.keys()].every((name) => ROUTINE.has(name));
  }

  private flush(): void {
    const { line } = this;
    if (line.counts.size + line.longest.size === 0) return;
    this.line = { timeMs: line.timeMs, counts: new Map(), longest: new Map() };
    this.written = line;
    this.write(line);
  }
}
