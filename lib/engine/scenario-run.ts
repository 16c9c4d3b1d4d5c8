import { NULL } from '../psdl/compare.ts';
import { evaluationOf, outputsOf, stampOf } from '../psdl/evaluation.ts';
import { DISCHARGED } from '../psdl/events.ts';
import type { Witness } from '../psdl/evidence.ts';
import type { Cell } from '../psdl/frame.ts';
import { exclusionOf } from '../psdl/population.ts';
import { defined, feedOf, type Program } from '../psdl/program.ts';
import type { Reason, Results } from '../psdl/results.ts';
import type { Operand, Severity } from '../psdl/scenario.ts';
import { ClosedWindows } from './closed-windows.ts';
import { Episodes } from './episodes.ts';
import type { History } from './history.ts';
import { Instants } from './instants.ts';
import type { ScenarioLayout } from './layout.ts';
import { MembershipRun } from './membership.ts';
import type { SavedScenario } from './saved.ts';
import { TriggerRun } from './trigger.ts';
import { Window } from './window.ts';

/** Before any instant. Finite, so that the arithmetic on it stays exact. */
export const DAWN_MS = -1e15;

const MAX_LOOK_AHEAD = 100;

/** One scenario for one patient: evaluates its instants, and again when the past changes. */
export class ScenarioRun {
  readonly triggers: (TriggerRun | MembershipRun)[];
  private readonly instants: Instants;
  private readonly windows: Window[] = [];
  private readonly operands: { operand: Operand; window: Window; cell: Cell<number>; value: number }[] = [];
  private readonly closed: ClosedWindows;
  private readonly witness: Witness;
  private readonly moves: SavedScenario['moves'];
  /** Instants that no reading accounts for, such as the present after late data. In order. */
  private readonly forced: number[];
  private changedFromMs = Infinity;
  /** The count of attribute changes at which the newest ones were found to include the patient. */
  private includedAtChange = -1;
  private rulesChangedMs: number | undefined;

  constructor(
    private readonly program: Program,
    readonly layout: ScenarioLayout,
    private readonly patientId: string,
    private readonly history: History,
    /** The newest instant evaluated. */
    public clockMs = DAWN_MS,
    saved?: SavedScenario,
  ) {
    const { scenario, frame } = layout;
    const seriesOf = (name: string) => defined(history.series.get(name), name);
    for (const { feed, windowMs, slideMs, operands } of layout.windows) {
      const window = new Window(seriesOf(feed.series), feed, windowMs, slideMs);
      this.windows.push(window);
      for (const operand of operands)
        this.operands.push({ operand, window, cell: frame.operand(operand.text), value: NULL });
    }
    this.instants = new Instants(layout, seriesOf, history.attributes);
    const episodesOf = (rule: string, severity: Severity) =>
      new Episodes(
        { patient_id: patientId, ...stampOf(scenario), rule, severity },
        saved?.triggers.find((trigger) => trigger.rule === rule),
      );
    this.triggers = [
      ...layout.triggers.map(
        (each) => new TriggerRun(each, episodesOf(each.trigger.rule, each.trigger.severity)),
      ),
      ...scenario.memberships.map(
        ({ name, rule, by }) =>
          new MembershipRun(by, frame.condition({ kind: 'rule', name: rule }), episodesOf(name, 'low')),
      ),
    ];
    this.closed = new ClosedWindows(scenario, patientId, saved?.windows);
    this.moves = saved?.moves.every(([, state]) => scenario.machine?.states.includes(state))
      ? saved.moves
      : [];
    this.forced = saved?.forced ?? [];
    this.rulesChangedMs = saved?.changedMs;
    this.witness = {
      scenario,
      frame,
      attributeNames: program.attributes,
      attribute: (name) => history.attributes.entryAt(name, frame.timeMs)?.[1] ?? undefined,
      seenBy: (operand) =>
        defined(
          this.operands.find((use) => use.operand === operand),
          operand.text,
        ).window,
      wholeFromMs: (signal) => history.retention.wholeFromMs(feedOf(scenario, signal).series),
      wasMeasured: (signal) => seriesOf(feedOf(scenario, signal).series).timeAt(0) <= frame.timeMs,
      counted: history.roster && ((signal) => history.counted(feedOf(scenario, signal).series, frame.timeMs)),
    };
  }

  get watermarkMs(): number {
    return this.clockMs - this.program.time.maxLatenessMs;
  }

  /** Notes that the history changed at `timeMs`. Before the watermark, only the present is redone. */
  touch(timeMs: number, presentMs: number): void {
    if (timeMs < this.watermarkMs) this.force(presentMs);
    else this.changedFromMs = Math.min(this.changedFromMs, timeMs);
  }

  /** Makes an instant of the present, or of a time after it. */
  force(timeMs: number): void {
    if (!this.forced.includes(timeMs))
      this.forced.splice(this.forced.findLastIndex((other) => other < timeMs) + 1, 0, timeMs);
    this.changedFromMs = Math.min(this.changedFromMs, timeMs);
  }

  /** Makes `timeMs` the first instant of rules that a deploy has changed. */
  changeAt(timeMs: number): void {
    this.force(timeMs);
    this.rulesChangedMs = timeMs;
  }

  nextInstantMs(afterMs: number): number {
    let nextMs = this.instants.after(afterMs);
    for (const timeMs of this.forced) if (timeMs > afterMs) nextMs = Math.min(nextMs, timeMs);
    for (const trigger of this.triggers) {
      // A deadline can only be overdue because a deploy shortened it.
      nextMs = Math.min(nextMs, Math.max(trigger.deadlineMs, afterMs + 1));
    }
    return nextMs;
  }

  /** Looks ahead, as if no event came, for the first instant with anything to send. It stops at `horizonMs`. */
  nextEventfulMs(afterMs: number, horizonMs: number): number {
    const { frame } = this.layout;
    let timeMs = this.nextInstantMs(afterMs);
    for (let count = 0; timeMs < horizonMs && count < MAX_LOOK_AHEAD; count++) {
      frame.timeMs = timeMs;
      if (this.exclusionAt(timeMs) !== null) break;
      const state = this.compute(timeMs);
      if (
        frame.state !== state ||
        this.closesWindow(timeMs) ||
        this.triggers.some((trigger) => trigger.mayAct(timeMs))
      )
        break;
      timeMs = this.nextInstantMs(timeMs);
    }
    return timeMs;
  }

  /** Evaluates what changed up to `presentMs`, and the new instants from there through `toMs`. */
  advance(presentMs: number, toMs: number, results: Results): void {
    const fromMs = Math.min(this.changedFromMs, presentMs + 1);
    this.changedFromMs = Infinity;
    if (fromMs <= this.clockMs) this.rewind(fromMs);
    for (let timeMs = this.nextInstantMs(fromMs - 1); timeMs <= toMs; ) {
      this.evaluate(timeMs, results);
      timeMs = timeMs === toMs ? Infinity : this.nextInstantMs(timeMs);
    }
    const { watermarkMs } = this;
    for (const { episodes } of this.triggers) {
      episodes.publish(presentMs, episodes.outlet(results));
      episodes.forgetBefore(watermarkMs);
    }
    this.closed.publish(watermarkMs, results.window);
    while (this.moves.length > 1 && (this.moves[1]?.[0] ?? Infinity) < watermarkMs) this.moves.shift();
    while (this.forced.length > 0 && (this.forced[0] ?? Infinity) < watermarkMs) this.forced.shift();
  }

  /** Takes over the open alerts of a merged patient, and its state if this one has not moved. */
  adopt(other: ScenarioRun, atMs: number, results: Results): void {
    this.triggers.forEach(({ episodes }, index) => {
      const theirs = other.triggers[index];
      if (theirs) episodes.adopt(theirs.episodes, atMs, episodes.outlet(results));
    });
    if (this.moves.length === 0) this.moves.push(...other.moves);
  }

  closeAll(timeMs: number, reason: Reason, results: Results): void {
    for (const { episodes } of this.triggers) episodes.close(timeMs, reason, episodes.outlet(results));
  }

  save(): SavedScenario {
    const { name, version, hash } = this.layout.scenario;
    const triggers = this.triggers.flatMap(({ episodes }) => {
      const saved = episodes.save();
      const { rule, severity } = episodes.heading;
      return saved.episodes.length + saved.sent.length > 0 ? [{ rule, severity, ...saved }] : [];
    });
    return {
      name,
      version,
      hash,
      triggers,
      moves: this.moves,
      windows: this.closed.save(),
      forced: this.forced,
      changedMs: this.forced.find((timeMs) => timeMs === this.rulesChangedMs),
    };
  }

  private rewind(fromMs: number): void {
    for (const { episodes } of this.triggers) episodes.rewind(fromMs);
    while ((this.moves.at(-1)?.[0] ?? -Infinity) >= fromMs) this.moves.pop();
    this.closed.rewind(fromMs);
  }

  private evaluate(timeMs: number, results: Results): void {
    const { scenario, frame } = this.layout;
    const { witness } = this;
    this.clockMs = Math.max(this.clockMs, timeMs);
    frame.timeMs = timeMs;
    const exclusion = this.exclusionAt(timeMs);
    if (exclusion === null) {
      const state = this.compute(timeMs);
      if (frame.state !== null && frame.state !== state) this.moves.push([timeMs, frame.state, state]);
      for (const trigger of this.triggers) trigger.observe(witness, timeMs === this.rulesChangedMs);
      if (this.closesWindow(timeMs)) this.closed.close(timeMs, outputsOf(scenario, frame));
    } else {
      for (const { episodes } of this.triggers)
        episodes.end(timeMs, exclusion === DISCHARGED ? 'discharged' : 'excluded');
    }
    results.evaluation?.(evaluationOf(scenario, frame, this.patientId, witness.attribute, exclusion));
  }

  /** Fills the frame, and returns the state from before any transition. */
  private compute(timeMs: number): string | null {
    const { scenario, frame } = this.layout;
    for (const window of this.windows) window.moveTo(timeMs);
    for (const use of this.operands) {
      if (use.window.isChanged) use.value = use.window.value(use.operand);
      use.cell.value = use.value;
    }
    const move = this.moves.at(-1);
    const state = move?.[1] ?? scenario.machine?.initial ?? null;
    frame.state = state;
    frame.previousState = move?.[2] ?? null;
    frame.compute();
    return state;
  }

  /** Why the patient is not evaluated at an instant, or null. */
  private exclusionAt(timeMs: number): string | null {
    const { attributes } = this.history;
    const isSettled = timeMs >= attributes.settledMs;
    if (isSettled && this.includedAtChange === attributes.changes) return null;
    if (this.isDischarged(timeMs)) return DISCHARGED;
    const exclusion = exclusionOf(this.layout.scenario.population, this.witness.attribute);
    // After a discharge it also depends on the readings, which can be withdrawn.
    const wasDischarged = attributes.entryAt(DISCHARGED, timeMs)?.[1] === true;
    if (isSettled && exclusion === null && !wasDischarged) this.includedAtChange = attributes.changes;
    return exclusion;
  }

  /** A reading from after the discharge shows that the patient is still being cared for. */
  private isDischarged(timeMs: number): boolean {
    const entry = this.history.attributes.entryAt(DISCHARGED, timeMs);
    if (entry?.[1] !== true) return false;
    return this.layout.series.every((name) => {
      const series = defined(this.history.series.get(name), name);
      return series.timeAt(series.seek(entry[0] + 1)) > timeMs;
    });
  }

  private closesWindow(timeMs: number): boolean {
    const slideMs = this.layout.closingSlideMs;
    if (slideMs === 0 || timeMs % slideMs !== 0) return false;
    return this.operands.some(({ operand, window }) => operand.slideMs === slideMs && window.length > 0);
  }
}
