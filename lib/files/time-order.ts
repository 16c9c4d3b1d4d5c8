import type { Reading, WardEvent, Withdrawal } from '../psdl/events.ts';
import { Sorter } from './sorter.ts';

/** An event, and its place in the order of arrival. */
type Placed<Event = WardEvent> = [event: Event, arrival: number];

const byText = (a = '', b = '') => (a < b ? -1 : a > b ? 1 : 0);

function byResult([a]: Placed<Reading | Withdrawal>, [b]: Placed<Reading | Withdrawal>): number {
  return byText(a.patientId, b.patientId) || byText(a.series, b.series) || byText(a.resultId, b.resultId);
}

/** A merge follows the other events of its time, and one patient's events stand together. */
function byTime([a, first]: Placed, [b, second]: Placed): number {
  const [aMerges, bMerges] = [a.kind === 'merge', b.kind === 'merge'];
  return (
    a.timeMs - b.timeMs ||
    Number(aMerges) - Number(bMerges) ||
    (aMerges ? 0 : byText(a.patientId, b.patientId)) ||
    first - second
  );
}

/**
 * Sorts events by time. Which result corrects which depends on their order of arrival, so that is
 * settled first: each that is replaced gets a withdrawal at its own time.
 */
export class TimeOrder {
  private readonly results: Sorter<Placed<Reading | Withdrawal>>;
  private readonly events: Sorter<Placed>;
  private arrivals = 0;

  constructor(runItems?: number) {
    this.results = new Sorter(byResult, runItems);
    this.events = new Sorter(byTime, runItems);
  }

  add(event: WardEvent): void {
    const arrival = this.arrivals++;
    if ((event.kind === 'reading' || event.kind === 'withdrawal') && event.resultId !== undefined)
      this.results.add([event, arrival]);
    else this.events.add([event, arrival]);
  }

  *sorted(): Generator<WardEvent> {
    this.settleResults();
    for (const [event] of this.events.sorted()) yield event;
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
