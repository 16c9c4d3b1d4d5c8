import { NULL } from '../../domain/compare.ts';
import {
  RANKS,
  type Reading,
  type RejectedValue,
  type ResultEvent,
  type Withdrawal,
} from '../../domain/events.ts';
import { metadataOf, rankOf, resultOf } from './reading-metadata.ts';
import type { Series } from './series.ts';

/** Marks a time whose reading was taken away, so that a message sent again does not bring it back. Stored. */
export interface Tombstone {
  timeMs: number;
  /** The metadata of the withdrawal, or of the result that moved the reading to another time. */
  by: number;
  /** Null for a withdrawal that came before its reading. */
  reading: { tag: number; value: number | null } | null;
  isMove: boolean;
}

export interface SavedLedger {
  tombstones: Tombstone[];
  rejected: [timeMs: number, result: number][];
}

/** What an event would do to a series. */
export type Effect =
  | { kind: 'duplicate' | 'outranked' | 'unmatched' | 'rejected' }
  /** `namedMs` is the time of the reading that it names by its result id. */
  | { kind: 'change'; namedMs: number | null };

/** How many tombstones, and how many rejected values, a series keeps on a stream. */
const REMEMBERED = 32;

/** Applies results to one series by their ranks and ids. */
export class ResultLedger {
  /** Whether `save` may give something else than it did when this was last set to false. */
  isDirty = true;
  private readonly tombstones: Map<number, Tombstone>;
  private readonly rejected: SavedLedger['rejected'];

  constructor(
    private readonly series: Series,
    saved: SavedLedger = { tombstones: [], rejected: [] },
    private readonly remembered = REMEMBERED,
  ) {
    this.tombstones = new Map(saved.tombstones.map((tombstone) => [tombstone.timeMs, tombstone]));
    this.rejected = saved.rejected;
  }

  hasTombstoneAt(timeMs: number): boolean {
    return this.tombstones.has(timeMs);
  }

  effectOf(event: ResultEvent): Effect {
    if (event.kind === 'rejected') return { kind: 'rejected' };
    return event.kind === 'reading' ? this.effectOfReading(event) : this.effectOfWithdrawal(event);
  }

  /** Returns the times at which the series changed: two when a correction moves a reading. */
  apply(event: ResultEvent, effect = this.effectOf(event)): number[] {
    const { timeMs } = event;
    if (event.kind === 'rejected') this.noteRejected(event);
    else if (effect.kind === 'unmatched' && !this.tombstones.has(timeMs))
      this.remember({ timeMs, by: metadataOf(event), reading: null, isMove: false });
    if (effect.kind !== 'change' || event.kind === 'rejected') return [];
    const { namedMs } = effect;
    if (event.kind === 'withdrawal') {
      this.remove(namedMs ?? timeMs, event);
      return [namedMs ?? timeMs];
    }
    if (namedMs !== null) this.remove(namedMs, event);
    this.series.put(timeMs, storedValue(event), metadataOf(event));
    return namedMs === null ? [timeMs] : [namedMs, timeMs];
  }

  /** Takes over what another record's ledger remembers. */
  absorb(other: ResultLedger): void {
    for (const tombstone of other.tombstones.values())
      if (!this.tombstones.has(tombstone.timeMs)) this.remember(tombstone);
  }

  save(): SavedLedger | undefined {
    if (this.tombstones.size + this.rejected.length === 0) return undefined;
    return { tombstones: [...this.tombstones.values()], rejected: this.rejected };
  }

  private effectOfReading(event: Reading): Effect {
    const { series } = this;
    const { timeMs } = event;
    const [tag, value] = [metadataOf(event), storedValue(event)];
    if (series.holds(timeMs, value, tag)) return { kind: 'duplicate' };
    const tombstone = this.tombstones.get(timeMs);
    const isOutranked = series.has(timeMs) && rankOf(tag) < rankOf(series.metadataAt(timeMs));
    if (isOutranked || (tombstone && isOutdated(tag, event.value, tombstone))) return { kind: 'outranked' };
    return { kind: 'change', namedMs: this.namedBy(event, tag) };
  }

  private effectOfWithdrawal(event: Withdrawal): Effect {
    const { series } = this;
    const { timeMs } = event;
    const tag = metadataOf(event);
    const result = resultOf(tag);
    const tombstone = this.tombstones.get(timeMs);
    // A withdrawal that is sent again spares a new result that has since taken its time.
    const wasApplied = result !== 0 && tombstone?.isMove === false && resultOf(tombstone.by) === result;
    if (wasApplied && resultOf(series.metadataAt(timeMs)) !== result) return { kind: 'duplicate' };
    const namedMs = this.namedBy(event, tag);
    return series.has(timeMs) || namedMs !== null ? { kind: 'change', namedMs } : { kind: 'unmatched' };
  }

  /** Monitors put a whole series under one id, so an id names a reading only when it has had just that one. */
  private namedBy({ timeMs, isOneOfSeries }: ResultEvent, tag: number): number | null {
    const { series } = this;
    const result = resultOf(tag);
    const [onlyMs, secondMs] = series.timesOf(result);
    if (onlyMs === undefined || secondMs !== undefined || isOneOfSeries || series.has(timeMs)) return null;
    const completesIt =
      rankOf(tag) === RANKS.final && rankOf(series.metadataAt(onlyMs)) === RANKS.preliminary;
    if (rankOf(tag) !== RANKS.corrected && !completesIt) return null;
    const hadOthers =
      this.rejected.some(([otherMs, other]) => other === result && otherMs !== onlyMs) ||
      [...this.tombstones.values()].some(
        (other) => !other.isMove && other.timeMs !== onlyMs && resultOf(other.reading?.tag ?? 0) === result,
      );
    return hadOthers ? null : onlyMs;
  }

  private remove(timeMs: number, by: Reading | Withdrawal): void {
    const { series } = this;
    const value = series.valueAt(series.seek(timeMs));
    const reading = { tag: series.metadataAt(timeMs), value: Number.isNaN(value) ? null : value };
    this.remember({ timeMs, by: metadataOf(by), reading, isMove: by.kind === 'reading' });
    series.remove(timeMs);
  }

  private remember(tombstone: Tombstone): void {
    this.isDirty = true;
    this.tombstones.delete(tombstone.timeMs);
    this.tombstones.set(tombstone.timeMs, tombstone);
    const [oldestMs] = this.tombstones.keys();
    if (oldestMs !== undefined && this.tombstones.size > this.remembered) this.tombstones.delete(oldestMs);
  }

  /** Two rejected values are enough to show that an id has had more than one. */
  private noteRejected(event: RejectedValue): void {
    const result = resultOf(metadataOf(event));
    const same = this.rejected.filter(([, other]) => other === result);
    if (same.length >= 2 || same[0]?.[0] === event.timeMs) return;
    this.isDirty = true;
    this.rejected.push([event.timeMs, result]);
    if (this.rejected.length > this.remembered) this.rejected.shift();
  }
}

/** Whether a reading is the removed one again, or an earlier state of it, and not a new result. */
function isOutdated(tag: number, value: number | null, { by, reading }: Tombstone): boolean {
  const [result, removedResult] = [resultOf(tag), resultOf(reading?.tag ?? by)];
  const hasIds = result !== 0 && removedResult !== 0;
  if (hasIds && result !== removedResult) return false;
  if (reading && rankOf(tag) === rankOf(reading.tag) && value === reading.value) return true;
  return rankOf(tag) < rankOf(reading && !hasIds ? reading.tag : by);
}

/** Adding 0 turns -0 into 0, as storing it would. */
export function storedValue({ value }: Reading): number {
  return (value ?? NULL) + 0;
}
