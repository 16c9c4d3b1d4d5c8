import { NULL } from '../psdl/compare.ts';
import {
  type AttributeChange,
  DISCHARGED,
  type PatientEvent,
  type Reading,
  type Withdrawal,
} from '../psdl/events.ts';
import { Attributes } from './attributes.ts';
import type { Layout } from './layout.ts';
import { Retention } from './retention.ts';
import { Roster } from './roster.ts';
import type { SavedPatient } from './saved.ts';
import { Series } from './series.ts';
import { isPreliminary, resultOf, tagOf } from './tag.ts';

/** A patient's readings and attributes, shared by all scenarios. */
export class History {
  readonly series = new Map<string, Series>();
  readonly attributes: Attributes;
  readonly retention: Retention;
  /** Only a group has one. */
  readonly roster: Roster | undefined;

  constructor(
    private readonly layout: Layout,
    saved?: SavedPatient,
  ) {
    const attributes = saved?.memory.attributes ?? [];
    this.retention = new Retention(layout, saved?.memory.retention, saved?.clocks[1]);
    this.roster = layout.counts && new Roster(saved?.memory.roster);
    this.attributes = new Attributes(attributes.filter(([name]) => layout.attributes.has(name)));
    for (const scenario of layout.scenarios) {
      for (const name of scenario.series) this.series.set(name, new Series());
    }
  }

  /** The patients that a group's series counts at a time. */
  counted(series: string, timeMs: number): string[] {
    const count = this.layout.counts?.find((each) => each.series === series);
    const spans = (count && this.roster?.spansOf(count)) ?? [];
    return spans
      .filter(({ fromMs, toMs }) => fromMs <= timeMs && timeMs < toMs)
      .map(({ patientId }) => patientId);
  }

  /** The usual case, made quick: a plain reading that is newer than all of its series. False for any other. */
  append(event: PatientEvent): boolean {
    if (
      event.kind !== 'reading' ||
      event.resultId !== undefined ||
      event.bound !== undefined ||
      event.isFallback
    )
      return false;
    return this.series.get(event.series)?.append(event.timeMs, storedValue(event)) ?? false;
  }

  /** False for a duplicate, and for what no scenario keeps. */
  wouldChange(event: PatientEvent): boolean {
    if (event.kind === 'attributes') return this.changedAttributes(event).length > 0;
    const series = this.series.get(event.series);
    if (!series) return false;
    if (event.kind === 'withdrawal') return withdrawnTimes(series, event).length > 0;
    return !series.holds(event.timeMs, storedValue(event), tagOf(event));
  }

  /** Returns the names of those that changed. */
  putAttributes(event: AttributeChange): string[] {
    return this.changedAttributes(event).map(([name, value]) => {
      this.attributes.put(name, event.timeMs, value);
      return name;
    });
  }

  /** Returns the times at which the series changed: two when a correction moves a reading. */
  putReading(event: Reading | Withdrawal): number[] {
    const series = this.series.get(event.series);
    if (!series) return [];
    if (event.kind === 'withdrawal') {
      const times = withdrawnTimes(series, event);
      for (const timeMs of times) series.remove(timeMs);
      return times;
    }
    const { timeMs } = event;
    const tag = tagOf(event);
    const earlierMs = series.findResult(resultOf(tag), timeMs) ?? timeMs;
    const isMoved = earlierMs !== timeMs && (!event.stage || isPreliminary(series.tagAt(earlierMs)));
    if (isMoved) series.remove(earlierMs);
    series.put(timeMs, storedValue(event), tag);
    return isMoved ? [earlierMs, timeMs] : [timeMs];
  }

  /** Adds another record's history. Where both have a value for one time, this one's stays. */
  absorb(other: History): void {
    for (const [name, series] of this.series) {
      const theirs = other.series.get(name);
      theirs?.times.forEach((timeMs, index) => {
        if (!series.has(timeMs)) series.put(timeMs, theirs.valueAt(index), theirs.tagAt(timeMs));
      });
    }
    for (const [name, entries] of other.attributes.save()) {
      // Closing the duplicate record is no discharge of the patient.
      if (name === DISCHARGED || this.attributes.entriesOf(name).length > 0) continue;
      for (const [timeMs, value] of entries) this.attributes.put(name, timeMs, value);
    }
  }

  private changedAttributes({ attributes, timeMs }: AttributeChange) {
    return Object.entries(attributes).filter(
      ([name, value]) => this.layout.attributes.has(name) && !this.attributes.holds(name, timeMs, value),
    );
  }
}

/** Adding 0 turns -0 into 0, as storing it would. */
function storedValue({ value }: Reading): number {
  return (value ?? NULL) + 0;
}

/** Withdrawing one result spares another that has since taken its time. */
function withdrawnTimes(series: Series, { timeMs, resultId, isByIdOnly }: Withdrawal): number[] {
  const result = resultOf(tagOf({ resultId }));
  const ownMs = series.findResult(result, timeMs);
  const times = ownMs === undefined ? [] : [ownMs];
  if (!isByIdOnly && series.has(timeMs) && (result === 0 || resultOf(series.tagAt(timeMs)) === 0))
    times.push(timeMs);
  return times;
}
