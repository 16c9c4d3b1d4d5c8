import { type BoundScenario, feedOf, lookBackMs } from '../../domain/program.ts';
import { partFor } from '../../domain/references.ts';
import type { DerivedSignal } from '../../domain/scenario.ts';
import { HOUR_MS } from '../../primitives/duration.ts';
import { Frame } from '../../psdl/evaluate/frame.ts';
import { Series } from '../history/series.ts';
import { OperandValues, type WindowLayout, windowsOf } from './operand-values.ts';

/** Readings are kept this long after they have left every window, for instants that are evaluated again. */
const SPARE_MS = HOUR_MS;

export interface DerivedLayout {
  name: string;
  frame: Frame;
  windows: WindowLayout[];
  compute: () => number;
  sampledAt: string[];
  sources: string[];
  lookBackMs: number;
}

export function layOutDerived(scenario: BoundScenario, derived: DerivedSignal): DerivedLayout {
  const { name, quantity, sampledAt, signals } = derived;
  const part = partFor(scenario, quantity);
  const frame = new Frame(part);
  const seriesOf = (signal: string) => feedOf(scenario, signal).series;
  const compute = frame.quantity(quantity);
  return {
    name,
    frame,
    windows: windowsOf(part, frame),
    compute,
    sampledAt: sampledAt.map(seriesOf),
    sources: signals.map(seriesOf),
    lookBackMs: Math.max(0, ...scenario.operands.filter(({ signal }) => signal === name).map(lookBackMs)),
  };
}

/**
 * The readings of an expression that is seen as a signal. They are never stored: each is computed once from
 * the history, and again if the history before it changes.
 */
export class DerivedSeries {
  readonly series = new Series();
  private readonly operands: OperandValues;
  private readonly sampledAt: Series[];
  private readonly sources: { series: Series; newestMs: number }[];
  /** The span in which the readings are computed and still right. */
  private fromMs = Infinity;
  private throughMs = -Infinity;
  /** The stay's cutoff and the facts that they were computed with. */
  private inputs: number[] = [];

  constructor(
    private readonly layout: DerivedLayout,
    seriesNamed: (name: string) => Series,
  ) {
    this.operands = new OperandValues(layout.windows, seriesNamed);
    this.sampledAt = layout.sampledAt.map(seriesNamed);
    this.sources = layout.sources.map((name) => ({ series: seriesNamed(name), newestMs: -Infinity }));
    for (const { series } of this.sources) {
      series.observers.push({
        willChange: (index) => this.forgetAfter(index > 0 ? series.timeAt(index - 1) : -Infinity),
        willDrop() {},
      });
    }
  }

  /** Computes the readings that the instant of `outer` needs, with its facts. */
  update(outer: Frame, cutoffMs: number): void {
    const { series, layout } = this;
    const { frame } = layout;
    const inputs = [cutoffMs];
    for (const [text, cell] of frame.facts) {
      cell.value = outer.fact(text).value;
      inputs.push(cell.value);
    }
    const neededMs = outer.timeMs - layout.lookBackMs;
    this.noteAppended();
    const isOutdated = inputs.some((value, index) => !Object.is(value, this.inputs[index]));
    if (isOutdated || neededMs < this.fromMs || this.throughMs < neededMs - SPARE_MS) {
      this.inputs = inputs;
      this.fromMs = neededMs;
      this.throughMs = neededMs - 1;
      series.dropOldest(series.length);
    }
    while (series.length > 0 && series.timeAt(series.length - 1) > this.throughMs)
      series.remove(series.timeAt(series.length - 1));
    for (let timeMs = this.nextMs(this.throughMs); timeMs <= outer.timeMs; timeMs = this.nextMs(timeMs)) {
      frame.timeMs = timeMs;
      // A reading of an earlier stay is computed from what that stay had.
      this.operands.fill(timeMs, timeMs > cutoffMs ? cutoffMs : -Infinity);
      frame.compute();
      series.append(timeMs, layout.compute());
    }
    this.throughMs = Math.max(this.throughMs, outer.timeMs);
    if (series.timeAt(series.length >> 1) < neededMs - SPARE_MS) {
      this.fromMs = neededMs - SPARE_MS;
      series.dropOldest(series.seek(this.fromMs, 0));
    }
  }

  private nextMs(afterMs: number): number {
    let nextMs = Infinity;
    for (const series of this.sampledAt)
      nextMs = Math.min(nextMs, series.timeAt(series.valueIndex.from(series.seek(afterMs + 1))));
    return nextMs;
  }

  /** A series tells no observer of a reading at its end, which may be older than another series' newest. */
  private noteAppended(): void {
    for (const source of this.sources) {
      const { series } = source;
      this.forgetAfter(series.timeAt(series.seek(source.newestMs + 1)) - 1);
      source.newestMs = series.newestMs;
    }
  }

  private forgetAfter(timeMs: number): void {
    this.throughMs = Math.min(this.throughMs, Math.max(timeMs, this.fromMs - 1));
  }
}
