import type { Reading, WardEvent, Withdrawal } from '../psdl/events.ts';
import { ReadingSorter } from './reading-sorter.ts';
import { Sorter } from './sorter.ts';

/** An event, and its place in the order of arrival. */
type Placed<Event = WardEvent> = [event: Event, arrival: number];

const byText = (a = '', b = '') => (a < b ? -1 : a > b ? 1 : 0);

function byResult([a]: Placed<Reading | Withdrawal>, [b]: Placed<Reading | Withdrawal>): number {
  return byText(a.patientId, b.patientId) || byText(a.series, b.series) || byText(a.resultId, b.resultId);
}

const BATCH_EVENTS = 16_384;

/** Added to a merge's arrival, so that it follows the other events of its time. */
const LAST = 2 ** 48;

function byTime([a, first]: Placed, [b, second]: Placed): number {
  return a.timeMs - b.timeMs || first - second;
}

/**
 * Sorts events by time. Which result corrects which depends on their order of arrival, so that is
 * settled first: each that is replaced gets a withdrawal at its own time.
 */
export class TimeOrder {
  private readonly results: Sorter<Placed<Reading | Withdrawal>>;
  private readonly events: Sorter<Placed>;
  private readonly readings: ReadingSorter;
  /** While they are read, the next of the events that are no plain readings. */
  private other: Placed | undefined;
  private arrivals = 0;

  constructor(runItems?: number) {
    this.results = new Sorter(byResult, runItems);
    this.events = new Sorter(byTime, runItems);
    this.readings = new ReadingSorter(runItems);
  }

  add(event: WardEvent): void {
    const arrival = this.arrivals++;
    if ((event.kind === 'reading' || event.kind === 'withdrawal') && event.resultId !== undefined) {
      this.results.add([event, arrival]);
    } else if (event.kind === 'reading' && event.bound === undefined && !event.isFallback)
      this.readings.add(event, arrival);
    else this.events.add([event, event.kind === 'merge' ? arrival + LAST : arrival]);
  }

  /** Many events at a time, never parting those of one time. Can be read once. */
  *batches(): Generator<WardEvent[]> {
    this.settleResults();
    this.readings.startReading();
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
      const event = isOtherNext ? other[0] : readings.take();
      if (!event) return batch;
      if (isOtherNext) this.other = others.next().value;
      batch.push(event);
      lastMs = timeMs;
    }
  }

  private settleResults(): void {
    let previous: Placed<Reading | Withdrawal> | undefined;
    const stages = new Map<number, Reading['stage']>();
    let newestMs = -Infinity;
    for (const placed of this.results.sorted()) {
      const [event, arrival] = placed;
      if (previous && byResult(previous, placed) !== 0) {
        stages.clear();
        newestMs = -Infinity;
      }
      previous = placed;
      const { patientId, series, timeMs } = event;
      // An id for each time, so that the engine has nothing left to move.
      const idAt = (atMs: number) => `${event.resultId}@${atMs}`;
      const earlierMs = stages.has(timeMs) ? timeMs : newestMs;
      const replacesAny = event.kind === 'withdrawal' || event.stage === undefined;
      if (stages.has(earlierMs) && (replacesAny || stages.get(earlierMs) === 'preliminary')) {
        stages.delete(earlierMs);
        newestMs = [...stages.keys()].reduce((a, b) => Math.max(a, b), -Infinity);
        if (earlierMs !== timeMs)
          this.events.add([
            {
              kind: 'withdrawal',
              patientId,
              series,
              timeMs: earlierMs,
              resultId: idAt(earlierMs),
              isByIdOnly: true,
            },
            arrival,
          ]);
      }
      if (event.kind === 'reading') {
        stages.set(timeMs, event.stage);
        newestMs = Math.max(newestMs, timeMs);
      }
      this.events.add([{ ...event, resultId: idAt(timeMs) }, arrival]);
    }
  }
}
