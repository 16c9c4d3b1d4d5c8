import { NULL } from '../../domain/compare.ts';
import type { Series, SeriesObserver } from '../history/series.ts';
import type { ValueIndex } from '../history/value-index.ts';

/** Running totals of the values that meet a test, so that any window's share is one subtraction. */
export class Tally implements SeriesObserver {
  /** For each index, how many values before it meet the test. */
  private readonly counts = [0];
  /** For each index, how long the test had been met by that reading's time. */
  private readonly totalsMs: number[] = [];
  private readonly values: ValueIndex;
  private limit = NULL;

  constructor(
    private readonly series: Series,
    private readonly meets: (value: number, limit: number) => boolean,
    private readonly holdMs: number,
  ) {
    this.values = series.valueIndex;
    series.observers.push(this);
  }

  willChange(index: number): void {
    this.counts.length = Math.min(this.counts.length, index + 1);
    this.totalsMs.length = Math.min(this.totalsMs.length, index);
  }

  willDrop(): void {
    this.willChange(0);
  }

  useLimit(limit: number): void {
    if (limit !== this.limit) this.willChange(0);
    this.limit = limit;
  }

  countBefore(index: number): number {
    const { counts } = this;
    for (let next = counts.length - 1; next < index; next++)
      counts.push((counts[next] ?? NULL) + (this.isMet(next) ? 1 : 0));
    return counts[index] ?? NULL;
  }

  /** How long the test had been met by `timeMs`. `end` is the index of the first reading after that. */
  totalMs(timeMs: number, end: number): number {
    const { totalsMs, series } = this;
    for (let next = totalsMs.length; next < end; next++)
      totalsMs.push(this.extend(series.timeAt(next), next));
    return this.extend(timeMs, end);
  }

  private extend(timeMs: number, end: number): number {
    const standing = this.values.before(end);
    if (standing < 0) return 0;
    const heldMs = Math.min(timeMs - this.series.timeAt(standing), this.holdMs);
    return (this.totalsMs[standing] ?? NULL) + (this.isMet(standing) ? heldMs : 0);
  }

  private isMet(index: number): boolean {
    return this.meets(this.series.valueAt(index), this.limit);
  }
}
