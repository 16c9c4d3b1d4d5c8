import { NULL } from '../../domain/compare.ts';
import { resultOf } from './reading-metadata.ts';
import { ValueIndex } from './value-index.ts';

/** One change to a series. Replaying a series' edits in order rebuilds it. */
export interface Edit {
  timeMs: number;
  value: number;
  /** The reading's metadata. */
  tag: number;
  isRemoval: boolean;
}

/** Something derived from a series by index, which must hear when indexes change meaning. */
export interface SeriesObserver {
  /** Called before the reading at `index` is replaced or removed, or one is inserted there. */
  willChange(index: number): void;
  /** Called before the oldest `count` readings are dropped. */
  willDrop(count: number): void;
}

const NO_PAIRS = new Float64Array(0);
const NOT_COLLECTING = -1;

/** A short series grows in few steps. A long one, whose old readings are dropped in eighths, needs a quarter more. */
const roomFor = (count: number) => count + Math.max(Math.min(7 * count + 24, 256), count >> 2);

function shortestGapIn(pairs: Float64Array, count: number, beforeMs: number): number {
  let shortestMs = Infinity;
  for (let index = 0, lastMs = beforeMs; index < count; index++) {
    const timeMs = pairs[2 * index] ?? Infinity;
    if (timeMs - lastMs < shortestMs) shortestMs = timeMs - lastMs;
    lastMs = timeMs;
  }
  return shortestMs;
}

/** One patient's readings of one signal, in time order. A null value is NaN. */
export class Series {
  /** Only the series itself sets these two. */
  length = 0;
  newestMs = -Infinity;
  readonly observers: SeriesObserver[] = [];
  /** Counts the changes that gave an index another meaning, which adding at the end does not. */
  reshuffles = 0;
  /** No two readings are closer than this. Removing a reading does not raise it. */
  shortestGapMs = Infinity;
  /**
   * Each reading's time and then its value, and after them room for more. Side by side, they take one read of
   * memory rather than two. Only a loop over many readings should read this, and only the series writes it.
   */
  pairs = NO_PAIRS;
  /** While edits are collected, they are `collected`, and then the readings from this index on. */
  private appendedFrom = NOT_COLLECTING;
  private collected: Edit[] | null = null;
  private knownValues: ValueIndex | null = null;
  private metadata: Map<number, number> | null = null;
  /** In time order. */
  private timesOfResult: Map<number, number[]> | null = null;

  /** A series has one, made when it is first needed. */
  get valueIndex(): ValueIndex {
    if (this.knownValues) return this.knownValues;
    this.knownValues = new ValueIndex(this);
    this.observers.push(this.knownValues);
    return this.knownValues;
  }

  /** Infinity outside the series. */
  timeAt(index: number): number {
    return index >= 0 && index < this.length ? (this.pairs[2 * index] ?? Infinity) : Infinity;
  }

  /** NaN outside the series. With the constant `NULL` in that place, V8 would allocate every value that this returns. */
  valueAt(index: number): number {
    return index >= 0 && index < this.length ? (this.pairs[2 * index + 1] ?? Number.NaN) : Number.NaN;
  }

  /** A copy of the times from an index on. */
  times(start = 0): number[] {
    return Array.from({ length: this.length - start }, (_, index) => this.timeAt(start + index));
  }

  /** A copy of the values from `start` up to `end`. */
  values(start = 0, end = this.length): number[] {
    return Array.from({ length: end - start }, (_, index) => this.valueAt(start + index));
  }

  /** The edits that add the readings from an index on. */
  edits(start = 0): Edit[] {
    const edits = new Array<Edit>(this.length - start);
    for (let index = start; index < this.length; index++) {
      const timeMs = this.timeAt(index);
      const value = this.valueAt(index);
      edits[index - start] = { timeMs, value, tag: this.metadataAt(timeMs), isRemoval: false };
    }
    return edits;
  }

  /** Starts to collect edits, for whoever stores the series. */
  collectEdits(): void {
    this.collected = null;
    this.appendedFrom = this.length;
  }

  get isCollecting(): boolean {
    return this.appendedFrom !== NOT_COLLECTING;
  }

  /** Stops collecting, and returns the edits since the start. */
  takeEdits(): Edit[] {
    const appended = this.isCollecting ? this.edits(this.appendedFrom) : [];
    const edits = this.collected?.concat(appended) ?? appended;
    this.collected = null;
    this.appendedFrom = NOT_COLLECTING;
    return edits;
  }

  metadataAt(timeMs: number): number {
    return this.metadata?.get(timeMs) ?? 0;
  }

  /** The times of the readings under a result id, in order. */
  timesOf(result: number): readonly number[] {
    return this.timesOfResult?.get(result) ?? [];
  }

  /** The first index whose time is `timeMs` or later. Constant time when `hint` is near it. */
  seek(timeMs: number, hint = this.length): number {
    const { pairs, length } = this;
    if (timeMs > this.newestMs) return length;
    const index = Math.min(hint, length);
    if (index === length || (pairs[2 * index] ?? 0) >= timeMs) {
      if (index === 0 || (pairs[2 * index - 2] ?? 0) < timeMs) return index;
      if (index === 1 || (pairs[2 * index - 4] ?? 0) < timeMs) return index - 1;
    } else if (index + 1 === length || (pairs[2 * index + 2] ?? 0) >= timeMs) return index + 1;
    return this.gallop(timeMs, index);
  }

  /** Adds a reading if it is newer than all. False if it is not. */
  append(timeMs: number, value: number): boolean {
    const gapMs = timeMs - this.newestMs;
    if (gapMs <= 0) return false;
    if (gapMs < this.shortestGapMs) this.shortestGapMs = gapMs;
    this.reserve(1);
    this.pairs[2 * this.length] = timeMs;
    this.pairs[2 * this.length++ + 1] = value;
    this.newestMs = timeMs;
    return true;
  }

  /** Adds the first `count` pairs of a time and a value, which must be in order and newer than all. */
  appendPairs(added: Float64Array, count: number): void {
    this.reserve(count);
    this.pairs.set(added.subarray(0, 2 * count), 2 * this.length);
    this.shortestGapMs = Math.min(this.shortestGapMs, shortestGapIn(added, count, this.newestMs));
    this.resize(this.length + count);
  }

  /** Makes room for more readings. */
  reserve(count: number): void {
    if (2 * (this.length + count) > this.pairs.length) this.reallocate(this.length + count);
  }

  private gallop(timeMs: number, from: number): number {
    let high = from;
    let low = high;
    for (let stride = 1; this.timeAt(high) < timeMs; stride *= 2) {
      low = high + 1;
      high = Math.min(high + stride, this.length);
    }
    for (let stride = 1; low > 0 && this.timeAt(low - 1) >= timeMs; stride *= 2) {
      high = low - 1;
      low = Math.max(0, low - stride);
    }
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (this.timeAt(middle) < timeMs) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  has(timeMs: number): boolean {
    return this.timeAt(this.seek(timeMs)) === timeMs;
  }

  holds(timeMs: number, value: number, tag: number): boolean {
    const index = this.seek(timeMs);
    if (this.timeAt(index) !== timeMs) return false;
    return Object.is(this.valueAt(index), value) && this.metadataAt(timeMs) === tag;
  }

  put(timeMs: number, value: number, tag: number): void {
    const index = this.seek(timeMs);
    const isNew = this.timeAt(index) !== timeMs;
    this.collect({ timeMs, value, tag, isRemoval: false }, isNew ? 1 : 0);
    if (index < this.length) this.willChange(index);
    if (isNew) {
      this.reserve(1);
      if (index < this.length) this.pairs.copyWithin(2 * index + 2, 2 * index, 2 * this.length);
      this.pairs[2 * index] = timeMs;
      this.resize(this.length + 1);
    } else this.removeMetadata(timeMs);
    this.pairs[2 * index + 1] = value;
    const gapBeforeMs = index > 0 ? timeMs - this.timeAt(index - 1) : Infinity;
    this.shortestGapMs = Math.min(this.shortestGapMs, gapBeforeMs, this.timeAt(index + 1) - timeMs);
    if (tag !== 0) this.setMetadata(timeMs, tag);
  }

  remove(timeMs: number): void {
    const index = this.seek(timeMs);
    if (this.timeAt(index) !== timeMs) return;
    this.collect({ timeMs, value: NULL, tag: 0, isRemoval: true }, -1);
    this.willChange(index);
    this.pairs.copyWithin(2 * index, 2 * index + 2, 2 * this.length);
    this.resize(this.length - 1);
    this.removeMetadata(timeMs);
  }

  dropOldest(count: number): void {
    this.collect(null, -count);
    this.reshuffles++;
    for (const observer of this.observers) observer.willDrop(count);
    if (this.taggedCount > 0)
      for (let index = 0; index < count; index++) this.removeMetadata(this.timeAt(index));
    this.pairs.copyWithin(0, 2 * count, 2 * this.length);
    this.resize(this.length - count);
    if (this.pairs.length > 4 * roomFor(this.length)) this.reallocate(this.length);
  }

  /** Called before any change but an append. `growth` is how many readings that change will add. */
  private collect(edit: Edit | null, growth: number): void {
    if (!this.isCollecting) return;
    this.collected ??= [];
    for (const appended of this.edits(this.appendedFrom)) this.collected.push(appended);
    if (edit) this.collected.push(edit);
    this.appendedFrom = this.length + growth;
  }

  private reallocate(count: number): void {
    const { pairs } = this;
    this.pairs = new Float64Array(2 * roomFor(count));
    if (this.length > 0) this.pairs.set(pairs.subarray(0, 2 * this.length));
  }

  private resize(length: number): void {
    this.length = length;
    this.newestMs = this.length > 0 ? this.timeAt(this.length - 1) : -Infinity;
  }

  private willChange(index: number): void {
    this.reshuffles++;
    for (const observer of this.observers) observer.willChange(index);
  }

  private setMetadata(timeMs: number, tag: number): void {
    this.metadata ??= new Map();
    this.metadata.set(timeMs, tag);
    const result = resultOf(tag);
    if (result === 0) return;
    this.timesOfResult ??= new Map();
    const times = this.timesOfResult.get(result) ?? [];
    times.splice(times.findLastIndex((other) => other < timeMs) + 1, 0, timeMs);
    this.timesOfResult.set(result, times);
  }

  private removeMetadata(timeMs: number): void {
    const result = resultOf(this.metadataAt(timeMs));
    const times = this.timesOfResult?.get(result);
    times?.splice(times.indexOf(timeMs), 1);
    if (times?.length === 0) this.timesOfResult?.delete(result);
    this.metadata?.delete(timeMs);
  }

  /** How many readings have metadata. Each costs memory, and so does each result id. */
  get taggedCount(): number {
    return this.metadata?.size ?? 0;
  }

  get resultCount(): number {
    return this.timesOfResult?.size ?? 0;
  }
}
