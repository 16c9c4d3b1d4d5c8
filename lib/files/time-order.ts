import { isPlain, type ResultEvent, type WardEvent } from '../domain/events.ts';
import { ResultLedger } from '../engine/history/result-ledger.ts';
import { Series } from '../engine/history/series.ts';
import { ReadingSorter } from './reading-sorter.ts';
import { Sorter } from './sorter.ts';

/** An event, and its place in the order of arrival. */
type Placed<Event = WardEvent> = [event: Event, arrival: number];

const sourceOf = ({ patientId, series }: Pick<ResultEvent, 'patientId' | 'series'>) =>
  `${series} ${patientId}`;

function bySource([a, first]: Placed<ResultEvent>, [b, second]: Placed<ResultEvent>): number {
  if (a.patientId !== b.patientId) return a.patientId < b.patientId ? -1 : 1;
  if (a.series !== b.series) return a.series < b.series ? -1 : 1;
  return first - second;
}

const BATCH_EVENTS = 16_384;

/** Added to a merge's arrival, so that it follows the other events of its time. */
const LAST = 2 ** 48;

function byTime([a, first]: Placed, [b, second]: Placed): number {
  return a.timeMs - b.timeMs || first - second;
}

/**
 * Sorts events by time. Which reading a result names by its id depends on their order of arrival, so
 * for the signals where that can happen it is worked out first, and only the outcome is passed on.
 */
export class TimeOrder {
  private readonly results: Sorter<Placed<ResultEvent>>;
  /** Each patient and series in which a result may name a reading of another time. */
  private readonly revised = new Set<string>();
  private readonly events: Sorter<Placed>;
  private readonly readings: ReadingSorter;
  /** While they are read, the next of the events that are no plain readings. */
  private other: Placed | undefined;
  private arrivals = 0;

  constructor(runItems?: number) {
    this.results = new Sorter(bySource, runItems);
    this.events = new Sorter(byTime, runItems);
    this.readings = new ReadingSorter(runItems);
  }

  add(event: WardEvent): void {
    const arrival = this.arrivals++;
    if (!('series' in event)) this.events.add([event, event.kind === 'merge' ? arrival + LAST : arrival]);
    else if (event.kind === 'reading' && isPlain(event)) this.readings.add(event, arrival);
    else {
      const isFinal = event.kind === 'reading' && (event.stage ?? 'final') === 'final';
      if (event.resultId !== undefined && !isFinal) this.revised.add(sourceOf(event));
      this.results.add([event, arrival]);
    }
  }

  /** Many events at a time, never parting those of one time. Can be read once. */
  *batches(): Generator<WardEvent[]> {
    this.readings.startReading();
    this.resolveResults();
    const others = this.events.sorted();
    this.other = others.next().value;
    try {
      for (let batch = this.nextBatch(others); batch.length > 0; batch = this.nextBatch(others)) yield batch;
    } finally {
      this.readings.close();
    }
  }

  private nextBatch(others: Iterator<Placed>): WardEvent[] {
    const { readings } = this;
    const batch: WardEvent[] = [];
    for (let lastMs = -Infinity; ; ) {
      const { other } = this;
      const isOtherNext = other && (other[0].timeMs - readings.nextMs || other[1] - readings.nextArrival) < 0;
      const timeMs = isOtherNext ? other[0].timeMs : readings.nextMs;
      if (batch.length >= BATCH_EVENTS && timeMs > lastMs) return batch;
      const event = isOtherNext ? other[0] : readings.next();
      if (event === null) continue;
      if (!event) return batch;
      if (isOtherNext) this.other = others.next().value;
      batch.push(event);
      lastMs = timeMs;
    }
  }

  private resolveResults(): void {
    const isRevised = (source: Pick<ResultEvent, 'patientId' | 'series'>) =>
      this.revised.has(sourceOf(source));
    if (this.revised.size > 0)
      this.readings.extract(isRevised, (reading, arrival) => this.results.add([reading, arrival]));
    let own: ResultEvent[] = [];
    for (const placed of this.results.sorted()) {
      const [event] = placed;
      if (own[0] && sourceOf(own[0]) !== sourceOf(event)) {
        this.addOutcome(own);
        own = [];
      }
      if (isRevised(event)) own.push(event);
      else this.events.add(placed);
    }
    this.addOutcome(own);
  }

  /** A time whose reading is gone gets a withdrawal, so that it still moves the patient's clock. */
  private addOutcome(events: readonly ResultEvent[]): void {
    const series = new Series();
    const ledger = new ResultLedger(series, undefined, Infinity);
    const outcomes = new Map<number, ResultEvent>();
    for (const event of events) {
      const { patientId, timeMs } = event;
      const changedTimes = ledger.apply(event);
      if (event.kind === 'reading' && changedTimes.length > 0)
        // Its id still tells one order from another, but must not move another reading again.
        outcomes.set(timeMs, event.resultId === undefined ? event : { ...event, isOneOfSeries: true });
      else if (event.kind !== 'rejected' && !outcomes.has(timeMs))
        outcomes.set(timeMs, { kind: 'withdrawal', patientId, series: event.series, timeMs });
    }
    for (const outcome of outcomes.values()) {
      const { patientId, timeMs } = outcome;
      const withdrawal = { kind: 'withdrawal', patientId, series: outcome.series, timeMs } as const;
      this.events.add([series.has(timeMs) ? outcome : withdrawal, this.arrivals]);
    }
  }
}
