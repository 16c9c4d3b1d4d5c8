import { DISCHARGED } from '../domain/events.ts';
import type { Attributes } from './history/attributes.ts';
import type { Series } from './history/series.ts';
import type { Edge, ScenarioLayout } from './layout.ts';
import { nextOfSweep, type Sweep, stepAfter } from './operators/sweeps.ts';

/** Finds a scenario's next instant from the history alone, so no timer has to be stored. */
export class Instants {
  private readonly readings: { series: Series; hint: number }[];
  private readonly edges: { series: Series; spanMs: number; stepMs: number; hint: number }[];
  private readonly ages: typeof this.edges;
  private readonly sweeps: { sweep: Sweep; series: Series }[];

  constructor(
    private readonly layout: ScenarioLayout,
    seriesOf: (name: string) => Series,
    private readonly attributes: Attributes,
  ) {
    const follow = ({ series, spanMs, stepMs }: Edge) => ({
      series: seriesOf(series),
      spanMs,
      stepMs,
      hint: 0,
    });
    this.readings = layout.series.map((name) => ({ series: seriesOf(name), hint: 0 }));
    this.edges = layout.windowEdges.map(follow);
    this.ages = layout.ageEdges.map(follow);
    this.sweeps = layout.sweeps.map((sweep) => ({ sweep, series: seriesOf(sweep.series) }));
  }

  /** Infinity when there is none. */
  after(timeMs: number): number {
    let nextMs = timeMs < this.attributes.settledMs ? this.nextAttributeMs(timeMs) : Infinity;
    for (const reading of this.readings) {
      reading.hint = reading.series.seek(timeMs + 1, reading.hint);
      nextMs = Math.min(nextMs, reading.series.timeAt(reading.hint));
    }
    for (const edge of this.edges) {
      const { series, spanMs, stepMs } = edge;
      const stepStartMs = Math.floor(timeMs / stepMs) * stepMs;
      if (stepStartMs + stepMs >= nextMs) continue;
      edge.hint = series.seek(stepStartMs - spanMs, edge.hint);
      nextMs = Math.min(nextMs, stepAfter(series.timeAt(edge.hint) + spanMs, stepMs));
    }
    for (const { series, spanMs, stepMs } of this.ages) {
      if (stepAfter(timeMs, stepMs) >= nextMs) continue;
      // Only the newest reading can grow too old for `last`.
      const newest = series.seek(timeMs + 1) - 1;
      const staleMs = newest < 0 ? timeMs : stepAfter(series.timeAt(newest) + spanMs, stepMs);
      if (staleMs > timeMs) nextMs = Math.min(nextMs, staleMs);
    }
    return this.sweeps.length > 0 ? this.nextSweptMs(timeMs, nextMs) : nextMs;
  }

  private nextSweptMs(timeMs: number, latestMs: number): number {
    let nextMs = latestMs;
    for (const { sweep, series } of this.sweeps) {
      const soonestMs = stepAfter(timeMs - sweep.offsetMs, sweep.stepMs) + sweep.offsetMs;
      if (soonestMs < nextMs) nextMs = Math.min(nextMs, nextOfSweep(sweep, series, timeMs));
    }
    return nextMs;
  }

  /** The admission of a patient who was not discharged changes nothing, and is not an instant. */
  private nextAttributeMs(timeMs: number): number {
    let nextMs = Infinity;
    for (const name of this.layout.attributes) {
      let wasTrue = false;
      for (const [fromMs, value] of this.attributes.entriesOf(name)) {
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
