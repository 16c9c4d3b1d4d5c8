import type { Program } from '../domain/program.ts';
import type { Reason, Results } from '../domain/results.ts';
import type { Severity } from '../domain/scenario.ts';
import { evaluationOf, outputsOf, stampOf } from '../psdl/evaluate/evaluation.ts';
import type { EvidenceSource } from '../psdl/evaluate/evidence.ts';
import { Deferrals } from './alerts/deferrals.ts';
import { Episodes } from './alerts/episodes.ts';
import { LateReview, REVIEWED_MS } from './alerts/late-review.ts';
import { TriggerRun } from './alerts/trigger.ts';
import { MembershipRun } from './groups/membership.ts';
import type { ScenarioLayout } from './layout.ts';
import type { SavedReview, SavedScenario, Transition } from './saved.ts';
import type { ScenarioView } from './scenario-view.ts';
import { ClosedWindows } from './windows/closed-windows.ts';

/** Before any instant. Finite, so that the arithmetic on it stays exact. */
export const BEFORE_ALL_MS = -1e15;

const MAX_LOOK_AHEAD = 100;

/** The times of a patient that all their scenarios share. */
export interface PatientTimes {
  readonly id: string;
  readonly newestEventMs: number | null;
  readonly wallMs: number;
}

export interface RunResults extends Results {
  /** As `evaluation`, for a reader that takes the values straight from the frame, before the next instant. */
  instant?: ((source: EvidenceSource, exclusion: string | null) => void) | undefined;
}

/** One scenario for one patient: evaluates its instants, and again when the past changes. */
export class ScenarioRun {
  readonly triggers: (TriggerRun | MembershipRun)[];
  readonly layout: ScenarioLayout;
  private readonly deferrals: Deferrals;
  readonly closed: ClosedWindows;
  private readonly transitions: Transition[];
  /** Instants that no reading accounts for, such as the present after late data. In order. */
  private readonly forced: number[];
  private review: LateReview | null;
  private changedFromMs = Infinity;
  private rulesChangedMs: number | undefined;
  /**
   * Set while there is no episode, no passing state and nothing to publish or forget, as for most patients most of
   * the time. An instant at which no rule holds then leaves all of those unread, which saves fetching them from memory.
   */
  private isCalm = false;
  /** For the transitions and closed windows, and for whatever passing state there was at the last `markClean`. */
  private isOwnDirty = true;

  constructor(
    private readonly program: Program,
    readonly view: ScenarioView,
    private readonly patient: PatientTimes,
    /** The newest instant evaluated. */
    public clockMs = BEFORE_ALL_MS,
    saved?: SavedScenario,
  ) {
    const { layout } = view;
    const { scenario, frame } = layout;
    this.layout = layout;
    this.deferrals = new Deferrals(patient, saved?.deferrals);
    const episodesOf = (rule: string, severity: Severity) =>
      new Episodes(
        { patient_id: patient.id, ...stampOf(scenario), rule, severity },
        saved?.triggers.find((trigger) => trigger.rule === rule),
      );
    this.triggers = [
      ...layout.triggers.map(
        (each) => new TriggerRun(each, episodesOf(each.trigger.rule, each.trigger.severity), this.deferrals),
      ),
      ...scenario.memberships.map(
        ({ name, rule, by }) =>
          new MembershipRun(by, frame.condition({ kind: 'rule', name: rule }), episodesOf(name, 'low')),
      ),
    ];
    this.closed = new ClosedWindows(scenario, patient.id, saved?.windows);
    this.transitions = saved?.moves.every(([, state]) => scenario.machine?.states.includes(state))
      ? saved.moves
      : [];
    this.forced = saved?.forced ?? [];
    this.rulesChangedMs = saved?.changedMs;
    this.review = saved?.review && saved.binding === layout.binding ? this.reviewOf(saved.review) : null;
  }

  /** What was decided only by the passing of time is never behind the watermark, so it can be revised. */
  get watermarkMs(): number {
    const deferredMs = this.isCalm ? Infinity : this.deferrals.instantMs;
    const reachedMs = Math.min(this.clockMs, this.patient.newestEventMs ?? BEFORE_ALL_MS, deferredMs);
    return reachedMs - this.program.time.maxLatenessMs;
  }

  /** The wall-clock time at which a decision that waits for it can be taken. */
  get deferredUntilMs(): number {
    return this.isCalm ? Infinity : this.deferrals.dueMs;
  }

  /** The oldest instant that may still be evaluated. */
  get earliestInstantMs(): number {
    return Math.min(this.watermarkMs, this.review?.fromMs ?? Infinity);
  }

  /** Whether `save` may give something else than it did at the last `markClean`. */
  get isDirty(): boolean {
    if (this.isOwnDirty || this.isCalm) return this.isOwnDirty;
    return this.hasPassingState || this.triggers.some(({ episodes }) => episodes.isDirty);
  }

  markClean(): void {
    this.isOwnDirty = this.hasPassingState;
    for (const { episodes } of this.triggers) episodes.markClean();
  }

  /** Notes that the history changed at `timeMs`. Before the watermark, only the present is redone. */
  touch(timeMs: number, presentMs: number): void {
    if (timeMs < this.watermarkMs) this.force(presentMs);
    else this.changedFromMs = Math.min(this.changedFromMs, timeMs);
  }

  /** Called before a late reading joins a series. `wholeFromMs` tells since when none of a series is missing. */
  reviewLate(series: string, timeMs: number, presentMs: number, wholeFromMs: (name: string) => number): void {
    if (this.layout.triggers.length === 0) return;
    this.isCalm = false;
    if (!this.review) {
      const wholeFrom = this.layout.series.map((name): [string, number] => [name, wholeFromMs(name)]);
      const dropped = wholeFrom.filter(([, fromMs]) => fromMs > -Infinity);
      this.review = this.reviewOf(LateReview.opening(presentMs, dropped));
    }
    this.review.noteLate(series, timeMs, presentMs);
  }

  /** Makes an instant of the present, or of a time after it. */
  force(timeMs: number): void {
    this.isCalm = false;
    if (!this.forced.includes(timeMs))
      this.forced.splice(this.forced.findLastIndex((other) => other < timeMs) + 1, 0, timeMs);
    this.changedFromMs = Math.min(this.changedFromMs, timeMs);
  }

  /** Makes `timeMs` the first instant of rules that a deploy has changed. */
  changeAt(timeMs: number): void {
    this.force(timeMs);
    this.rulesChangedMs = timeMs;
  }

  /** Looks ahead, as if no event came, for the first instant with anything to send. It stops at `horizonMs`. */
  nextEventfulMs(afterMs: number, horizonMs: number): number {
    const { view } = this;
    let timeMs = this.nextInstantMs(afterMs);
    for (let count = 0; timeMs < horizonMs && count < MAX_LOOK_AHEAD; count++) {
      const isEventful =
        view.exclusionAt(timeMs) !== null ||
        view.compute(this.transitions.at(-1)) !== null ||
        view.closesWindow(timeMs) ||
        this.triggers.some((trigger) => trigger.mayAct(timeMs));
      if (isEventful) break;
      timeMs = this.nextInstantMs(timeMs);
    }
    return timeMs;
  }

  /** Evaluates what changed up to `presentMs`, and the new instants from there through `toMs`. */
  advance(presentMs: number, toMs: number, results: RunResults): void {
    const startMs = Math.min(this.changedFromMs, presentMs + 1);
    const fromMs = this.isCalm ? startMs : this.deferrals.resumeFrom(startMs);
    this.changedFromMs = Infinity;
    if (fromMs <= this.clockMs) this.rewind(fromMs);
    for (let timeMs = this.nextInstantMs(fromMs - 1); timeMs <= toMs; ) {
      this.evaluate(timeMs, results);
      timeMs = timeMs === toMs ? Infinity : this.nextInstantMs(timeMs);
    }
    if (!this.isCalm) this.publish(presentMs, toMs, results);
  }

  /** Takes over the open alerts of a merged patient, and its state if this one has not moved. */
  adopt(other: ScenarioRun, atMs: number, results: Results): void {
    this.triggers.forEach(({ episodes }, index) => {
      const theirs = other.triggers[index];
      if (theirs) episodes.adopt(theirs.episodes, atMs, episodes.outlet(results));
    });
    this.isCalm = false;
    this.deferrals.absorb(other.deferrals);
    const review = other.review?.save();
    if (review && !this.review) this.review = this.reviewOf(review);
    else if (review)
      for (const [series] of review.newestLate) this.review?.noteLate(series, review.fromMs, atMs);
    if (this.transitions.length === 0) this.transitions.push(...other.transitions);
    this.isOwnDirty = true;
  }

  closeAll(timeMs: number, reason: Reason, results: Results): void {
    for (const { episodes } of this.triggers) episodes.close(timeMs, reason, episodes.outlet(results));
  }

  save(): SavedScenario {
    const { name, version, hash } = this.layout.scenario;
    const triggers = this.triggers.flatMap(({ episodes }) => {
      const { rule, severity } = episodes.heading;
      return episodes.isEmpty ? [] : [{ rule, severity, ...episodes.save() }];
    });
    return {
      name,
      version,
      hash,
      binding: this.layout.binding,
      triggers,
      moves: this.transitions,
      windows: this.closed.save(),
      forced: this.forced,
      changedMs: this.forced.find((timeMs) => timeMs === this.rulesChangedMs),
      deferrals: this.deferrals.save(),
      review: this.review?.save(),
    };
  }

  /** These are rare and soon over, so their changes are not tracked one by one. */
  private get hasPassingState(): boolean {
    return this.review !== null || this.forced.length > 0 || !this.deferrals.isEmpty;
  }

  private reviewOf(state: SavedReview): LateReview {
    const triggers = this.triggers.filter((trigger) => trigger instanceof TriggerRun);
    return new LateReview(this.view, triggers, state);
  }

  private nextInstantMs(afterMs: number): number {
    let nextMs = this.view.instants.after(afterMs);
    if (this.isCalm) return nextMs;
    for (const timeMs of this.forced) if (timeMs > afterMs) nextMs = Math.min(nextMs, timeMs);
    for (const { deadlineMs } of this.triggers) {
      // A deadline is overdue because it was deferred, and then it waits, or because a deploy shortened it.
      if (deadlineMs > afterMs) nextMs = Math.min(nextMs, deadlineMs);
      else if (this.deferrals.instantMs > afterMs) nextMs = afterMs + 1;
    }
    return nextMs;
  }

  private rewind(fromMs: number): void {
    this.isCalm = false;
    this.isOwnDirty ||= this.transitions.length > 0;
    for (const { episodes } of this.triggers) episodes.rewind(fromMs);
    while ((this.transitions.at(-1)?.[0] ?? -Infinity) >= fromMs) this.transitions.pop();
    this.closed.rewind(fromMs);
  }

  /** Sends what the instants up to `toMs` have changed, and forgets what can change no more. */
  private publish(presentMs: number, toMs: number, results: RunResults): void {
    for (const { episodes } of this.triggers) {
      if (!episodes.hasNews) continue;
      const send = episodes.outlet(results);
      episodes.publish(presentMs, (alert) => {
        if (alert.status === 'retracted') this.review?.noteRetraction();
        send(alert);
      });
    }
    this.review?.update(toMs, (alert) => results.alert(alert));
    const { watermarkMs } = this;
    if (this.closed.hasNews) {
      this.closed.publish(watermarkMs, (result) => results.window(result));
      this.isOwnDirty = true;
    }
    this.forgetBefore(watermarkMs);
    this.calmDown();
  }

  private calmDown(): void {
    if (
      this.transitions.length > 1 ||
      this.hasPassingState ||
      !this.triggers.every(({ episodes }) => episodes.isEmpty)
    )
      return;
    this.isOwnDirty = this.isDirty;
    this.isCalm = true;
  }

  private forgetBefore(watermarkMs: number): void {
    const { transitions, forced, triggers } = this;
    if (this.review?.isOver(watermarkMs)) {
      this.review.close();
      this.review = null;
    }
    for (const { episodes } of triggers) episodes.forgetBefore(watermarkMs, watermarkMs - REVIEWED_MS);
    while (transitions.length > 1 && (transitions[1]?.[0] ?? Infinity) < watermarkMs) {
      transitions.shift();
      this.isOwnDirty = true;
    }
    while (forced.length > 0 && (forced[0] ?? Infinity) < watermarkMs) forced.shift();
    this.deferrals.forgetStarts(this.hasEpisode);
  }

  private readonly hasEpisode = (rule: string, sinceMs: number): boolean =>
    this.triggers.some(
      ({ episodes }) =>
        episodes.heading.rule === rule && episodes.all.some((each) => each.sinceMs === sinceMs),
    );

  private evaluate(timeMs: number, results: RunResults): void {
    const { scenario, frame } = this.layout;
    const { view } = this;
    const { evidenceSource } = view;
    this.clockMs = Math.max(this.clockMs, timeMs);
    const exclusion = view.exclusionAt(timeMs);
    if (exclusion === null) {
      const transition = view.compute(scenario.machine ? this.transitions.at(-1) : undefined);
      const closesWindow = view.closesWindow(timeMs);
      this.isCalm &&= !transition && !closesWindow && !this.layout.isAnyTrue();
      if (transition) {
        this.transitions.push(transition);
        this.isOwnDirty = true;
      }
      if (!this.isCalm)
        for (const trigger of this.triggers) trigger.observe(evidenceSource, timeMs === this.rulesChangedMs);
      if (closesWindow) this.closed.close(timeMs, outputsOf(scenario, frame));
    } else {
      for (const { episodes } of this.triggers) episodes.exclude(timeMs, exclusion);
    }
    results.instant?.(evidenceSource, exclusion);
    results.evaluation?.(evaluationOf(scenario, frame, this.patient.id, evidenceSource.attribute, exclusion));
  }
}
