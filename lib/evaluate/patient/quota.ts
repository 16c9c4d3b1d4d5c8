import type { PatientEvent } from '../../domain/events.ts';
import type { History } from '../../engine/history/history.ts';
import { Rejection } from '../../ingest/rejection.ts';
import { isoTime, MINUTE_MS } from '../../primitives/duration.ts';

/** 20 a second. It bounds how much one out-of-order reading makes the engine evaluate again. */
export const MAX_PER_MINUTE = 1200;

/** Over six signals for seven days at 1 Hz. */
export const MAX_PATIENT_READINGS = 4_000_000;

/** Null readings are turned away sooner, so that there is room for values when a lead that was off for days is put back. */
const MAX_FOR_NULLS = 3_800_000;

/** A result id takes as much memory as this many plain readings. */
const RESULT_WEIGHT = 13;

/** A signal with fewer than this is not what filled the history, and is still taken. */
const SMALL_SERIES = 10_000;

const NONE: readonly PatientEvent[] = [];

/** Holds one step's events to what a patient may have, so that a runaway device stalls nothing. */
export class Quota {
  private counts: Map<string, { minute: number; count: number; others?: Map<number, number> }> | undefined;
  /** The events so far, for as long as they are too few to come near a limit, and so need no counting. */
  private uncounted: readonly PatientEvent[] | null = NONE;
  private total = 0;

  constructor(private readonly history: History) {
    for (const series of history.allSeries) this.total += series.length + series.resultCount * RESULT_WEIGHT;
  }

  /** Takes all the events, if they are readings that are far from every limit. Otherwise it takes none. */
  admitAll(events: readonly PatientEvent[]): boolean {
    const { uncounted } = this;
    if (!uncounted) return false;
    let count = uncounted.length;
    for (const event of events) if (!this.isFarFromLimits(event, count++)) return false;
    this.uncounted = uncounted.length === 0 ? events : uncounted.concat(events);
    return true;
  }

  /** Counts the event in, or says why it cannot be taken. */
  admit(event: PatientEvent): Rejection | undefined {
    if (this.admitAll([event])) return undefined;
    for (const earlier of this.uncounted ?? NONE) this.count(earlier);
    this.uncounted = null;
    return this.count(event);
  }

  private isFarFromLimits(event: PatientEvent, earlierCount: number): boolean {
    const series = event.kind === 'reading' && this.history.findSeries(event.series);
    if (!series) return false;
    const mostHeld = MINUTE_MS / series.shortestGapMs + 1;
    return mostHeld + earlierCount < MAX_PER_MINUTE && this.total + earlierCount < MAX_FOR_NULLS;
  }

  private count(event: PatientEvent): Rejection | undefined {
    if (event.kind !== 'reading' && event.kind !== 'attributes') return undefined;
    const name = event.kind === 'attributes' ? 'attributes' : event.series;
    const series = this.history.findSeries(name);
    if (series?.has(event.timeMs)) return undefined;
    const minute = Math.floor(event.timeMs / MINUTE_MS);
    const tally = this.tallyOf(name, minute);
    if (tally.count >= MAX_PER_MINUTE) {
      const what = `${name} has over ${MAX_PER_MINUTE} values in the minute from ${isoTime(minute * MINUTE_MS)}`;
      return new Rejection('over_quota', `${what}: have the device send fewer`);
    }
    const most = event.kind === 'reading' && event.value === null ? MAX_FOR_NULLS : MAX_PATIENT_READINGS;
    if (this.total >= most && (series?.length ?? 0) > SMALL_SERIES) {
      const what = `the patient's windows hold ${most} readings`;
      return new Rejection('over_quota', `${what}: send ${name} less often, or shorten its longest window`);
    }
    tally.count++;
    this.total++;
    return undefined;
  }

  private tallyOf(name: string, minute: number): { count: number } {
    this.counts ??= new Map();
    const tally = this.counts.get(name) ?? { minute, count: this.held(name, minute) };
    this.counts.set(name, tally);
    if (tally.minute !== minute) {
      tally.others = (tally.others ?? new Map()).set(tally.minute, tally.count);
      tally.count = tally.others.get(minute) ?? this.held(name, minute);
      tally.minute = minute;
    }
    return tally;
  }

  private held(name: string, minute: number): number {
    const [fromMs, toMs] = [minute * MINUTE_MS, (minute + 1) * MINUTE_MS];
    const series = this.history.findSeries(name);
    if (series) return series.seek(toMs) - series.seek(fromMs);
    const entries = this.history.attributes.save().flatMap(([, changes]) => changes);
    return entries.filter(([timeMs]) => timeMs >= fromMs && timeMs < toMs).length;
  }
}
