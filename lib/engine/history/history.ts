import { type AttributeChange, isPlain, type Reading } from '../../domain/events.ts';
import { isParameterKey } from '../../domain/parameters.ts';
import { defined } from '../../domain/program.ts';
import { GroupMembers } from '../groups/members.ts';
import type { Layout } from '../layout.ts';
import type { SavedPatient } from '../saved.ts';
import { Attributes } from './attributes.ts';
import { ResultLedger, type SavedLedger, storedValue } from './result-ledger.ts';
import { Retention } from './retention.ts';
import { Series } from './series.ts';
import { Stays } from './stays.ts';

/** A patient's readings and attributes, shared by all scenarios. */
export class History {
  /** In the order of the layout's names. */
  readonly allSeries: readonly Series[];
  readonly attributes = new Attributes();
  readonly stays = new Stays(this.attributes);
  retention: Retention;
  /** Only a group has one. */
  members: GroupMembers | undefined;
  /** Only a series that has had more than plain readings in order has one. */
  private ledgers: Map<string, ResultLedger> | null = null;
  private cleanAttributeChanges = -1;
  private cleanFirstEventMs: number | null = null;

  constructor(private readonly layout: Layout) {
    this.retention = new Retention(layout);
    this.members = layout.counts && new GroupMembers();
    this.allSeries = layout.seriesNames.map(() => new Series());
  }

  get seriesNames(): readonly string[] {
    return this.layout.seriesNames;
  }

  /** Each series with its name. */
  namedSeries(): [name: string, series: Series][] {
    return this.layout.seriesNames.map((name, index) => [name, this.seriesAt(index)]);
  }

  /** Undefined for a series that no scenario uses. */
  findSeries(name: string): Series | undefined {
    const index = this.layout.seriesIndexes.get(name);
    return index === undefined ? undefined : this.allSeries[index];
  }

  seriesNamed(name: string): Series {
    return defined(this.findSeries(name), name);
  }

  seriesAt(index: number): Series {
    return defined(this.allSeries[index], 'series');
  }

  /** The usual case, made quick: a plain reading that is newer than all of its series. False for any other. */
  append(reading: Reading): boolean {
    const { series, timeMs } = reading;
    if (!isPlain(reading) || this.ledgers?.get(series)?.hasTombstoneAt(timeMs)) return false;
    return this.findSeries(series)?.append(timeMs, storedValue(reading)) ?? false;
  }

  ledgerOf(name: string, saved?: SavedLedger): ResultLedger {
    this.ledgers ??= new Map();
    const ledger = this.ledgers.get(name) ?? new ResultLedger(this.seriesNamed(name), saved);
    this.ledgers.set(name, ledger);
    return ledger;
  }

  /** Replaces all but the readings. */
  restore({ clocks, memory }: SavedPatient): void {
    const { layout } = this;
    this.retention = new Retention(layout, memory.retention, clocks[1]);
    this.members = layout.counts && new GroupMembers(memory.roster);
    this.attributes.restore(memory.attributes.filter(([name]) => layout.attributes.has(name)));
    this.ledgers = null;
    for (const [name, saved] of memory.ledgers ?? []) if (this.findSeries(name)) this.ledgerOf(name, saved);
  }

  /** Whether what is saved beside the readings may have changed since the last `markClean`. */
  get isDirty(): boolean {
    if (this.members || this.attributes.changes !== this.cleanAttributeChanges) return true;
    if (this.ledgers) for (const ledger of this.ledgers.values()) if (ledger.isDirty) return true;
    return this.retention.firstEventMs !== this.cleanFirstEventMs;
  }

  markClean(): void {
    this.cleanAttributeChanges = this.attributes.changes;
    this.cleanFirstEventMs = this.retention.firstEventMs;
    for (const ledger of this.ledgers?.values() ?? []) ledger.isDirty = false;
  }

  get newestReadingMs(): number {
    return Math.max(...this.allSeries.map(({ newestMs }) => newestMs));
  }

  /** The patients that a group's series counts at a time. */
  counted(series: string, timeMs: number): string[] {
    const count = this.layout.counts?.find((each) => each.series === series);
    const spans = (count && this.members?.spansOf(count)) ?? [];
    return spans
      .filter(({ fromMs, toMs }) => fromMs <= timeMs && timeMs < toMs)
      .map(({ patientId }) => patientId);
  }

  /** Those of an event's attributes that are kept, and are not there already. */
  changedAttributes({ attributes, timeMs, isCommand }: AttributeChange) {
    return Object.entries(attributes).filter(
      ([name, value]) =>
        this.layout.attributes.has(name) &&
        (isCommand || !isParameterKey(name)) &&
        !this.attributes.holds(name, timeMs, value),
    );
  }

  /** Adds another record's history. Where both have a value for one time, this one's stays. */
  absorb(other: History): void {
    for (const [name, series] of this.namedSeries()) {
      const theirs = other.seriesNamed(name);
      theirs.times().forEach((timeMs, index) => {
        if (!series.has(timeMs)) series.put(timeMs, theirs.valueAt(index), theirs.metadataAt(timeMs));
      });
    }
    for (const [name, theirs] of other.ledgers ?? []) this.ledgerOf(name).absorb(theirs);
    this.stays.absorb(other.attributes);
  }

  saveLedgers(): [series: string, ledger: SavedLedger][] | undefined {
    const all: [string, SavedLedger][] = [];
    for (const name of this.layout.seriesNames) {
      const saved = this.ledgers?.get(name)?.save();
      if (saved) all.push([name, saved]);
    }
    return all.length > 0 ? all : undefined;
  }
}
