import { NULL } from '../../domain/compare.ts';
import { SECOND_MS } from '../../primitives/duration.ts';
import type { Series, SeriesObserver } from '../history/series.ts';

// A row of totals. V and T are a reading's value and time, less those of the pivot.
const COUNT = 0;
const V = 1;
const VV = 2;
const T = 3;
const TT = 4;
const TV = 5;
const MIN = 6;
const MAX = 7;
const WIDTH = 8;
const EMPTY_ROW = [0, 0, 0, 0, 0, 0, Infinity, -Infinity];
const BLOCK = 16;
const NO_ROWS = Array.from({ length: (BLOCK + 1) * WIDTH }, () => NULL);

/**
 * Running totals of the readings on one side of a pivot, going outward. It keeps a row at every
 * BLOCK readings, and every row of one block, so any count is a few additions away.
 */
class Fold {
  private readonly checkpoints = [...EMPTY_ROW];
  private readonly rows = NO_ROWS.slice();
  private block = -1;
  private filled = 0;
  private row = 0;
  private pivotMs = 0;
  private pivotValue = NULL;

  constructor(
    private readonly series: Series,
    private readonly direction: 1 | -1,
  ) {}

  /** A total of the row that `moveTo` last chose. */
  total(column: number): number {
    return this.rows[this.row + column] ?? NULL;
  }

  /** Forgets every total. */
  startFrom(pivot: number): void {
    this.truncate(0);
    this.pivotMs = this.series.timeAt(pivot);
    this.pivotValue = this.series.valueAt(pivot);
  }

  moveTo(pivot: number, count: number): void {
    const block = Math.floor(count / BLOCK);
    const { rows, checkpoints } = this;
    if (block !== this.block) {
      for (let last = checkpoints.length / WIDTH - 1; last < block; last++)
        this.addRow(checkpoints, last * WIDTH, pivot + this.direction * last * BLOCK, BLOCK);
      for (let column = 0; column < WIDTH; column++)
        rows[column] = checkpoints[block * WIDTH + column] ?? NULL;
      this.block = block;
      this.filled = 0;
    }
    const position = count - block * BLOCK;
    for (; this.filled < position; this.filled++)
      this.addRow(rows, this.filled * WIDTH, pivot + this.direction * (block * BLOCK + this.filled), 1);
    this.row = position * WIDTH;
  }

  /** Forgets every total of more than `count` readings. */
  truncate(count: number): void {
    const block = Math.floor(count / BLOCK);
    this.checkpoints.length = Math.min(this.checkpoints.length, (block + 1) * WIDTH);
    if (this.block > block) this.block = -1;
    else if (this.block === block) this.filled = Math.min(this.filled, count - block * BLOCK);
  }

  /** Sets the row after `row` to its totals plus those of the next `readingCount` readings beyond the index `last`. */
  private addRow(table: number[], row: number, last: number, readingCount: number): void {
    const { direction, pivotMs, pivotValue } = this;
    const { pairs } = this.series;
    let count = table[row + COUNT] ?? NULL;
    let sumV = table[row + V] ?? NULL;
    let sumVV = table[row + VV] ?? NULL;
    let sumT = table[row + T] ?? NULL;
    let sumTT = table[row + TT] ?? NULL;
    let sumTV = table[row + TV] ?? NULL;
    let min = table[row + MIN] ?? NULL;
    let max = table[row + MAX] ?? NULL;
    for (let step = 1; step <= readingCount; step++) {
      const at = 2 * (last + direction * step);
      const value = pairs[at + 1] ?? NULL;
      if (Number.isNaN(value)) continue;
      const v = value - pivotValue;
      const t = (pairs[at] ?? NULL) - pivotMs;
      count++;
      sumV += v;
      sumVV += v * v;
      sumT += t;
      sumTT += t * t;
      sumTV += t * v;
      if (value < min) min = value;
      if (value > max) max = value;
    }
    const next = row + WIDTH;
    table[next + COUNT] = count;
    table[next + V] = sumV;
    table[next + VV] = sumVV;
    table[next + T] = sumT;
    table[next + TT] = sumTT;
    table[next + TV] = sumTV;
    table[next + MIN] = min;
    table[next + MAX] = max;
  }
}

/**
 * Mean, deviation, slope and extremes of a moving range of a series, in amortized constant time.
 *
 * Totals run outward from a pivot inside the range, so a reading that leaves is never subtracted:
 * nothing drifts, and a spike leaves no trace. Both ends can also move back, as they do when
 * instants are evaluated again. A range that leaves the pivot behind gets a new one.
 */
export class Summary implements SeriesObserver {
  private pivot = -1;
  private readonly older: Fold;
  private readonly newer: Fold;

  constructor(private readonly series: Series) {
    this.older = new Fold(series, -1);
    this.newer = new Fold(series, 1);
    series.observers.push(this);
  }

  willChange(index: number): void {
    if (index <= this.pivot) this.pivot = -1;
    else this.newer.truncate(index - this.pivot - 1);
  }

  willDrop(count: number): void {
    this.pivot = Math.max(-1, this.pivot - count);
  }

  /** Covers the indexes from `start` up to `end`. False when they hold no value. */
  cover(start: number, end: number): boolean {
    if ((this.pivot < start || this.pivot >= end) && !this.choosePivot(start, end)) return false;
    this.older.moveTo(this.pivot, this.pivot - start);
    this.newer.moveTo(this.pivot, end - this.pivot - 1);
    return true;
  }

  mean(): number {
    return this.series.valueAt(this.pivot) + this.sum(V) / this.count();
  }

  /** NaN, by 0 / 0, for a single value. So is the slope. */
  deviation(): number {
    const count = this.count();
    const squares = count * this.sum(VV) - this.sum(V) * this.sum(V);
    return Math.sqrt(Math.max(0, squares) / (count * (count - 1)));
  }

  slopePerSecond(): number {
    const count = this.count();
    const times = this.sum(T);
    const covariance = count * this.sum(TV) - times * this.sum(V);
    return (covariance / (count * this.sum(TT) - times * times)) * SECOND_MS;
  }

  min(): number {
    return Math.min(this.series.valueAt(this.pivot), this.older.total(MIN), this.newer.total(MIN));
  }

  max(): number {
    return Math.max(this.series.valueAt(this.pivot), this.older.total(MAX), this.newer.total(MAX));
  }

  private count(): number {
    return this.sum(COUNT) + 1;
  }

  private sum(column: number): number {
    return this.older.total(column) + this.newer.total(column);
  }

  /** Three quarters along: far from the old end, yet behind most out-of-order readings. */
  private choosePivot(start: number, end: number): boolean {
    const length = end - start;
    for (let tried = 0; tried < length; tried++) {
      const index = start + ((Math.floor(length * 0.75) + tried) % length);
      if (Number.isNaN(this.series.valueAt(index))) continue;
      this.pivot = index;
      this.older.startFrom(index);
      this.newer.startFrom(index);
      return true;
    }
    return false;
  }
}
