import { DISCHARGED } from '../domain/events.ts';
import { exclusionOf, unknownAttributes } from '../domain/population.ts';
import { feedOf, type Program, sampledSignals } from '../domain/program.ts';
import type { EvidenceSource } from '../psdl/evaluate/evidence.ts';
import type { History } from './history/history.ts';
import { Instants } from './instants.ts';
import type { ScenarioLayout } from './layout.ts';
import { DerivedSeries } from './operators/derived-series.ts';
import { OperandValues } from './operators/operand-values.ts';
import type { Transition } from './saved.ts';
import { sampleAt } from './windows/window.ts';

/** What one scenario sees of one patient's history at any instant. It decides nothing. */
export class ScenarioView {
  readonly instants: Instants;
  readonly evidenceSource: EvidenceSource;
  private readonly operands: OperandValues;
  private readonly derived: DerivedSeries[];
  /** The count of attribute changes at which the newest ones were found to include the patient. */
  private includedAtChange = -1;
  /** The attributes that could not be tested then. */
  private unknownAttributes: readonly string[] = [];

  constructor(
    program: Program,
    readonly layout: ScenarioLayout,
    readonly history: History,
  ) {
    const { scenario, frame } = layout;
    const { stays } = history;
    const stored = (name: string) => history.seriesNamed(name);
    this.derived = layout.derived.map((each) => new DerivedSeries(each, stored));
    const seriesNamed = (name: string) =>
      this.derived[layout.derived.findIndex((each) => each.name === name)]?.series ?? stored(name);
    const seriesOf = (signal: string) => seriesNamed(feedOf(scenario, signal).series);
    this.operands = new OperandValues(layout.windows, seriesNamed);
    this.instants = new Instants(layout, history);
    const newest = (signal: string) => {
      const series = seriesOf(signal);
      const index = series.seek(frame.timeMs + 1) - 1;
      return index < 0 ? undefined : sampleAt(series, index);
    };
    this.evidenceSource = {
      scenario,
      frame,
      attributeNames: program.attributes,
      attribute: layout.facts.withAges((name) => stays.valueAt(name, frame.timeMs), frame),
      lastingUnknownAttributes: () =>
        this.isStillIncluded(frame.timeMs) ? this.unknownAttributes : undefined,
      seenBy: (operand) => this.operands.windowOf(operand),
      wholeFromMs: (signal) => history.retention.wholeFromMs(feedOf(scenario, signal).series),
      wasMeasured: (signal) =>
        sampledSignals(scenario, signal).some(
          (each) => (newest(each)?.timeMs ?? -Infinity) > stays.cutoffAt(frame.timeMs),
        ),
      newest,
      stayCutoffMs: () => stays.cutoffAt(frame.timeMs),
      counted:
        history.members && ((signal) => history.counted(feedOf(scenario, signal).series, frame.timeMs)),
    };
  }

  /** Moves to an instant. Returns why the patient is not evaluated at it, or null. */
  exclusionAt(timeMs: number): string | null {
    const { attributes } = this.history;
    this.layout.frame.timeMs = timeMs;
    if (this.isStillIncluded(timeMs)) return null;
    if (this.isDischarged(timeMs)) return DISCHARGED;
    const exclusion = exclusionOf(this.layout.scenario.population, this.evidenceSource.attribute);
    // After a discharge it also depends on the readings, which can be withdrawn.
    const wasDischarged = attributes.entryAt(DISCHARGED, timeMs)?.[1] === true;
    // An exact age changes with no event.
    const isLasting =
      timeMs >= attributes.settledMs && !wasDischarged && this.layout.scenario.zone === undefined;
    if (!isLasting || exclusion !== null) return exclusion;
    this.includedAtChange = attributes.changes;
    this.unknownAttributes = unknownAttributes(
      this.layout.scenario.population,
      this.evidenceSource.attribute,
    );
    return null;
  }

  /** Fills the frame at the instant that `exclusionAt` moved to. Returns the state machine's transition, if any. */
  compute(lastTransition: Transition | undefined): Transition | null {
    const { scenario, frame } = this.layout;
    const { timeMs } = frame;
    const cutoffMs = this.history.stays.cutoffAt(timeMs);
    if (scenario.facts) this.layout.facts.fill(frame, this.evidenceSource.attribute);
    if (scenario.derived) for (const derived of this.derived) derived.update(frame, cutoffMs);
    this.operands.fill(timeMs, cutoffMs);
    // A state machine starts over with a new stay.
    const last = lastTransition && lastTransition[0] > cutoffMs ? lastTransition : undefined;
    const state = last?.[1] ?? scenario.machine?.initial ?? null;
    frame.state = state;
    frame.previousState = last?.[2] ?? null;
    frame.compute();
    return frame.state === null || frame.state === state ? null : [timeMs, frame.state, state];
  }

  closesWindow(timeMs: number): boolean {
    const slideMs = this.layout.closingSlideMs;
    if (slideMs === 0 || timeMs % slideMs !== 0) return false;
    return this.operands.hasReadingsWithSlide(slideMs);
  }

  private isStillIncluded(timeMs: number): boolean {
    const { settledMs, changes } = this.history.attributes;
    return timeMs >= settledMs && this.includedAtChange === changes;
  }

  /** A reading from after the discharge shows that the patient is still being cared for. */
  private isDischarged(timeMs: number): boolean {
    const entry = this.history.attributes.entryAt(DISCHARGED, timeMs);
    if (entry?.[1] !== true) return false;
    return this.layout.series.every((name) => {
      const series = this.history.seriesNamed(name);
      return series.timeAt(series.seek(entry[0] + 1)) > timeMs;
    });
  }
}
