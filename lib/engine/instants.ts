import { DISCHARGED } from '../domain/events.ts';
import type { History } from './history/history.ts';
import type { Series } from './history/series.ts';
import type { ScenarioLayout } from './layout.ts';
import { newestIndexOf, nextOfSweep, type Sweep, stepAfter } from './operators/sweeps.ts';

const followSameReading = (a: Sweep, b: Sweep) =>
  a.series === b.series && a.offsetMs === b.offsetMs && a.skipsNulls === b.skipsNulls;

/** Finds a scenario's next instant from the history alone, so no timer has to be stored. */
export class Instants {
  /** Where each search of a series last ended: one for each of the scenario's series, and then for each edge of a window. */
  private readonly hints: number[];

  constructor(
    private readonly layout: ScenarioLayout,
    private readonly history: History,
  ) {
    this.hints = [...layout.seriesIndexes, ...layout.windowEdges].map(() => 0);
  }

  /** Infinity when there is none. */
  after(timeMs: number): number {
    const { layout, history } = this;
    let nextMs = timeMs < history.attributes.settledMs ? this.nextAttributeMs(timeMs) : Infinity;
    let search = 0;
    for (const seriesIndex of layout.seriesIndexes)
      nextMs = Math.min(nextMs, this.firstFrom(timeMs + 1, history.seriesAt(seriesIndex), search++));
    for (const { seriesIndex, spanMs, stepMs } of layout.windowEdges) {
      const stepStartMs = Math.floor(timeMs / stepMs) * stepMs;
      if (stepStartMs + stepMs < nextMs) {
        const oldestMs = this.firstFrom(stepStartMs - spanMs, history.seriesAt(seriesIndex), search);
        nextMs = Math.min(nextMs, stepAfter(oldestMs + spanMs, stepMs));
      }
      search++;
    }
    for (const { seriesIndex, spanMs, stepMs } of layout.ageEdges) {
      if (stepAfter(timeMs, stepMs) >= nextMs) continue;
      // Only the newest reading can grow too old for `last`.
      const series = history.seriesAt(seriesIndex);
      const newest = series.seek(timeMs + 1) - 1;
      const staleMs = newest < 0 ? timeMs : stepAfter(series.timeAt(newest) + spanMs, stepMs);
      if (staleMs > timeMs) nextMs = Math.min(nextMs, staleMs);
    }
    return layout.sweeps.length > 0 ? this.nextSweptMs(timeMs, nextMs) : nextMs;
  }

  /** The time of the first reading at `fromMs` or later. On a live stream that is the newest, which takes no search. */
  private firstFrom(fromMs: number, series: Series, search: number): number {
    if (series.newestMs < fromMs) return Infinity;
    if (series.timeAt(series.length - 2) < fromMs) return series.newestMs;
    const index = series.seek(fromMs, this.hints[search]);
    this.hints[search] = index;
    return series.timeAt(index);
  }

  private nextSweptMs(timeMs: number, latestMs: number): number {
    let nextMs = latestMs;
    let last: Sweep | undefined;
    let newestMs = Infinity;
    for (const sweep of this.layout.sweeps) {
      if (sweep.isNewestOnly) {
        // Several ages of one reading are listed together, and on a live stream another reading comes before any of them.
        if (!last || !followSameReading(sweep, last)) {
          const series = this.history.seriesNamed(sweep.series);
          newestMs = series.timeAt(newestIndexOf(sweep, series, timeMs));
        }
        last = sweep;
        if (newestMs + sweep.fromMs + sweep.offsetMs >= nextMs) continue;
      }
      const soonestMs = stepAfter(timeMs - sweep.offsetMs, sweep.stepMs) + sweep.offsetMs;
      if (soonestMs < nextMs)
        nextMs = Math.min(nextMs, nextOfSweep(sweep, this.history.seriesNamed(sweep.series), timeMs));
    }
    return nextMs;
  }

  /** The admission of a patient who was not discharged changes nothing, and is not an instant. */
  private nextAttributeMs(timeMs: number): number {
    let nextMs = Infinity;
    for (const name of this.layout.attributes) {
      let wasTrue = false;
      for (const [fromMs, value] of this.history.attributes.entriesOf(name)) {
        if (fromMs > timeMs && (name !== DISCHARGED || value === true || wasTrue)) {
          nextMs = Math.min(nextMs, fromMs);
          break;
        }
        wasTrue = value === true;
      }
    }
    return nextMs;
  }
}
