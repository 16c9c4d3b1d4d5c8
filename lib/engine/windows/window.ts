import { NULL } from '../../domain/compare.ts';
import { RANKS } from '../../domain/events.ts';
import type { Feed } from '../../domain/program.ts';
import type { Operand } from '../../domain/scenario.ts';
import type { Sample } from '../../psdl/evaluate/evidence.ts';
import { qualifiersOf, rankOf } from '../history/reading-metadata.ts';
import type { Series } from '../history/series.ts';
import { Ranking } from './ranking.ts';
import { Summary } from './summary.ts';

export function sampleAt(series: Series, index: number): Sample {
  const [timeMs, value] = [series.timeAt(index), series.valueAt(index)];
  const metadata = series.metadataAt(timeMs);
  return metadata === 0
    ? { timeMs, value }
    : { timeMs, value, ...qualifiersOf(metadata), isCorrection: rankOf(metadata) === RANKS.corrected };
}

/** The readings of one signal that some operands see, moved from instant to instant. */
export class Window {
  /** Whether the last move may have changed any value. */
  isChanged = true;
  private reshuffles = -1;
  protected start = 0;
  protected end = 0;
  private summary: Summary | null = null;
  private ranking: Ranking | null = null;

  /** With a `windowMs` of 0 it holds the newest reading, however old. */
  constructor(
    protected series: Series,
    protected readonly feed: Feed,
    private readonly windowMs: number,
    private readonly slideMs: number,
  ) {}

  get length(): number {
    return this.end - this.start;
  }

  /** The time of the newest reading that it holds. */
  get newestMs(): number {
    return this.end > this.start ? this.series.timeAt(this.end - 1) : -Infinity;
  }

  at(position: number): Sample {
    return sampleAt(this.series, this.start + position);
  }

  /** Turns to another series, which only a window that keeps nothing of its readings may do. It must then be moved. */
  turnTo(series: Series): void {
    if (series === this.series) return;
    this.series = series;
    this.start = this.end = series.length;
  }

  /** Readings up to `cutoffMs` belong to an earlier stay, and only a window with a length sees them. */
  moveTo(timeMs: number, cutoffMs = -Infinity): void {
    const { series, windowMs, slideMs, start, end } = this;
    const edgeMs = slideMs === 0 ? timeMs : Math.floor(timeMs / slideMs) * slideMs;
    this.end = series.seek(slideMs === 0 ? edgeMs + 1 : edgeMs, this.end);
    this.start = windowMs === 0 ? Math.max(0, this.end - 1) : series.seek(edgeMs - windowMs, this.start);
    if (windowMs === 0 && cutoffMs > -Infinity && series.timeAt(this.start) <= cutoffMs)
      this.start = this.end;
    const canAge = windowMs === 0 && this.feed.maxAgeMs !== null;
    this.isChanged =
      start !== this.start || end !== this.end || this.reshuffles !== series.reshuffles || canAge;
    this.reshuffles = series.reshuffles;
  }

  /** At the instant that it was last moved to, and in the scenario's unit. A change or a spread takes the unit's scale, but not its offset. */
  value({ operator, percent }: Operand, timeMs: number): number {
    const { series, start, end } = this;
    const { scale, offset, maxAgeMs } = this.feed;
    if (operator === 'count' || operator === 'exists') return end - start;
    if (operator === 'missing') return end === start ? 1 : 0;
    if (end === start) return NULL;
    switch (operator) {
      case 'last':
        if (maxAgeMs !== null && timeMs - series.timeAt(start) > maxAgeMs) return NULL;
        return series.valueAt(start) * scale + offset;
      case 'first':
        return series.valueAt(start) * scale + offset;
      case 'delta':
        return this.delta() * scale;
      case 'sma':
        return this.mean();
      case 'ema':
        return this.ema() * scale + offset;
      case 'percentile':
        this.ranking ??= new Ranking(series);
        return this.ranking.percentile(start, end, percent) * scale + offset;
    }
    this.summary ??= new Summary(series);
    if (!this.summary.cover(start, end)) return NULL;
    switch (operator) {
      case 'slope':
        return this.summary.slopePerSecond() * scale;
      case 'std':
        return this.summary.deviation() * scale;
      case 'min':
        return this.summary.min() * scale + offset;
      case 'max':
        return this.summary.max() * scale + offset;
      default:
        throw new Error(`${operator} needs a window of its own`);
    }
  }

  protected mean(): number {
    this.summary ??= new Summary(this.series);
    return this.summary.cover(this.start, this.end)
      ? this.summary.mean() * this.feed.scale + this.feed.offset
      : NULL;
  }

  private delta(): number {
    const { series } = this;
    let oldest = this.start;
    let newest = this.end - 1;
    while (oldest < newest && Number.isNaN(series.valueAt(oldest))) oldest++;
    while (oldest < newest && Number.isNaN(series.valueAt(newest))) newest--;
    return oldest < newest ? series.valueAt(newest) - series.valueAt(oldest) : NULL;
  }

  /** Its weight depends on how many values there are, so every instant is a pass over them. */
  private ema(): number {
    const { series, start, end } = this;
    let count = 0;
    for (let index = start; index < end; index++) if (!Number.isNaN(series.valueAt(index))) count++;
    const weight = 2 / (count + 1);
    let ema = NULL;
    for (let index = start; index < end; index++) {
      const value = series.valueAt(index);
      if (Number.isNaN(ema)) ema = value;
      else if (!Number.isNaN(value)) ema += weight * (value - ema);
    }
    return ema;
  }
}
