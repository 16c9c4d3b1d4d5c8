import { COMPARISONS, NULL } from '../../domain/compare.ts';
import type { Feed } from '../../domain/program.ts';
import type { Operand } from '../../domain/scenario.ts';
import { SECOND_MS } from '../../primitives/duration.ts';
import { resultOf } from '../history/reading-metadata.ts';
import type { Series } from '../history/series.ts';
import { Window } from '../windows/window.ts';
import { Tally } from './tally.ts';

/** The window of one operand that has an added operator, or that `x_before` has moved back in time. */
export class AddedWindow extends Window {
  private readonly tally: Tally | undefined;
  private trailingIndex = 0;

  constructor(
    series: Series,
    feed: Feed,
    private readonly operand: Operand,
    /** The present limit of the operand's test. */
    private readonly limit: () => number,
  ) {
    const { operator, windowMs, slideMs, test, holdMs = 0 } = operand;
    // A sum leaves out the window's first instant. A value from before the window can still stand within it.
    super(series, feed, operator === 'x_sum' ? windowMs - 1 : windowMs + holdMs, slideMs);
    const compare = test && COMPARISONS[test.operator];
    this.tally =
      compare &&
      new Tally(series, (value, limit) => compare(value * feed.scale + feed.offset, limit), holdMs);
  }

  override moveTo(instantMs: number, stayCutoffMs = -Infinity): void {
    const { series } = this;
    const { offsetMs = 0, valueCount, operator, test } = this.operand;
    const timeMs = instantMs - offsetMs;
    // A look back into an earlier stay sees that stay's readings.
    const cutoffMs = timeMs > stayCutoffMs ? stayCutoffMs : -Infinity;
    super.moveTo(timeMs, cutoffMs);
    this.isChanged ||= !!test || valueCount !== undefined || operator === 'x_since_first';
    if (valueCount === undefined) return;
    const values = series.valueIndex;
    const firstOfStay = cutoffMs === -Infinity ? 0 : series.seek(cutoffMs + 1);
    const oldest = Math.max(values.before(this.end, valueCount), values.from(firstOfStay));
    this.start = Math.min(oldest, this.end);
  }

  override value(operand: Operand, instantMs: number): number {
    const { series, start, end } = this;
    const timeMs = instantMs - (operand.offsetMs ?? 0);
    const { scale, offset } = this.feed;
    switch (operand.operator) {
      case 'x_sum':
        return this.mean() * this.valueCount;
      case 'x_last':
        return end > start ? series.valueAt(end - 1) * scale + offset : NULL;
      case 'x_previous':
        return this.valueCount === operand.valueCount ? series.valueAt(start) * scale + offset : NULL;
      case 'x_span':
        return this.valueCount === operand.valueCount
          ? (series.timeAt(series.valueIndex.before(end, 1)) - series.timeAt(start)) / SECOND_MS
          : NULL;
      case 'x_active':
        return this.activeOrders();
      case 'x_since':
      case 'x_since_first':
        return this.valueCount > 0
          ? (timeMs - series.timeAt(series.valueIndex.from(start))) / SECOND_MS
          : NULL;
      default:
        return this.tally ? this.tallied(this.tally, timeMs) : super.value(operand, timeMs);
    }
  }

  private get valueCount(): number {
    const values = this.series.valueIndex;
    return values.countBefore(this.end) - values.countBefore(this.start);
  }

  /** An order's readings share a result id. It is active while the newest of them is not 0. */
  private activeOrders(): number {
    const { series, feed } = this;
    const states = new Map<number, boolean>();
    for (let index = this.start; index < this.end; index++) {
      const value = series.valueAt(index) * feed.scale + feed.offset;
      if (!Number.isNaN(value)) states.set(resultOf(series.metadataAt(series.timeAt(index))), value !== 0);
    }
    return [...states.values()].filter(Boolean).length;
  }

  private tallied(tally: Tally, timeMs: number): number {
    const { operator, windowMs } = this.operand;
    tally.useLimit(this.limit());
    if (operator === 'x_count_if') return tally.countBefore(this.end) - tally.countBefore(this.start);
    const fromMs = timeMs - windowMs;
    this.trailingIndex = this.series.seek(fromMs + 1, this.trailingIndex);
    return (tally.totalMs(timeMs, this.end) - tally.totalMs(fromMs, this.trailingIndex)) / SECOND_MS;
  }
}
