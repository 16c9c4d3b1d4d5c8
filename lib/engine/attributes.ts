import type { AttributeValue } from '../psdl/scenario.ts';

export type AttributeEntry = readonly [timeMs: number, value: AttributeValue | null];
export type SavedAttributes = [name: string, entries: AttributeEntry[]][];

const NONE: readonly AttributeEntry[] = [];

/** A patient's attributes over time, as far back as instants can be evaluated again. */
export class Attributes {
  /** From this time on every attribute has its newest value. */
  settledMs = -Infinity;
  /** Counts the changes, so that what is derived from the newest values can be kept until the next. */
  changes = 0;
  private readonly timelines: Map<string, AttributeEntry[]>;

  constructor(saved: SavedAttributes) {
    this.timelines = new Map(saved);
    for (const [, entries] of saved)
      this.settledMs = Math.max(this.settledMs, entries.at(-1)?.[0] ?? -Infinity);
  }

  entriesOf(name: string): readonly AttributeEntry[] {
    return this.timelines.get(name) ?? NONE;
  }

  entryAt(name: string, timeMs: number): AttributeEntry | undefined {
    return this.timelines.get(name)?.findLast(([fromMs]) => fromMs <= timeMs);
  }

  holds(name: string, timeMs: number, value: AttributeValue | null): boolean {
    const entry = this.entryAt(name, timeMs);
    return entry?.[0] === timeMs && entry[1] === value;
  }

  put(name: string, timeMs: number, value: AttributeValue | null): void {
    const entries = this.timelines.get(name) ?? [];
    const before = entries.findLastIndex(([fromMs]) => fromMs < timeMs);
    entries.splice(before + 1, entries[before + 1]?.[0] === timeMs ? 1 : 0, [timeMs, value]);
    this.timelines.set(name, entries);
    this.settledMs = Math.max(this.settledMs, timeMs);
    this.changes++;
  }

  /** Keeps the value that was in force just before `timeMs`, and all after it. */
  forgetBefore(name: string, timeMs: number): void {
    const entries = this.timelines.get(name);
    entries?.splice(
      0,
      entries.findLastIndex(([fromMs]) => fromMs < timeMs),
    );
  }

  save(): SavedAttributes {
    return [...this.timelines];
  }
}
