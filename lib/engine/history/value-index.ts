interface Readings {
  readonly length: number;
  valueAt(index: number): number;
}

/** Tells a series' values from its null readings in constant time, however long a lead has been off. */
export class ValueIndex {
  /** This many of the first readings are known to be values. In most series that is all, and no table is needed. */
  private plainCount = 0;
  /** For each index from `plainCount` on, how many values lie from there up to it. */
  private readonly ranks = [0];
  /** The indexes of those values. */
  private readonly indexes: number[] = [];

  constructor(private readonly series: Readings) {}

  willChange(index: number): void {
    this.plainCount = Math.min(this.plainCount, index);
    const rank = this.ranks[index - this.plainCount];
    if (rank === undefined) return;
    this.ranks.length = index - this.plainCount + 1;
    this.indexes.length = rank;
  }

  willDrop(): void {
    this.willChange(0);
  }

  countBefore(index: number): number {
    if (index <= this.plainCount) return index;
    const { ranks, indexes, series } = this;
    while (ranks.length === 1 && this.plainCount < index && !Number.isNaN(series.valueAt(this.plainCount)))
      this.plainCount++;
    const { plainCount } = this;
    for (let next = plainCount + ranks.length - 1; next < index; next++) {
      if (!Number.isNaN(series.valueAt(next))) indexes.push(next);
      ranks.push(indexes.length);
    }
    return plainCount + (ranks[index - plainCount] ?? 0);
  }

  /** The index of the `count`th value before `index`. Of the oldest value if there are fewer, and -1 if none. */
  before(index: number, count = 1): number {
    const rank = this.countBefore(index);
    return rank === 0 ? -1 : (this.indexOf(Math.max(0, rank - count)) ?? -1);
  }

  /** The index of the first value at `index` or later. The series' length if there is none. */
  from(index: number): number {
    this.countBefore(this.series.length);
    return this.indexOf(this.countBefore(index)) ?? this.series.length;
  }

  private indexOf(rank: number): number | undefined {
    return rank < this.plainCount ? rank : this.indexes[rank - this.plainCount];
  }
}
