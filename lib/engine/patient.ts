import { type AttributeChange, movesClock, type PatientEvent, splitAtExpiry } from '../domain/events.ts';
import { groupIdOf } from '../domain/groups.ts';
import {
  declaredParameters,
  type ParameterCommand,
  type ParameterSetting,
  parameterChange,
  settingsOf,
} from '../domain/parameters.ts';
import type { Alert, EvidenceReading, Results } from '../domain/results.ts';
import type { AttributeValue } from '../domain/scenario.ts';
import { evidenceReadingOf } from '../psdl/evaluate/evidence.ts';
import type { Episodes } from './alerts/episodes.ts';
import { History } from './history/history.ts';
import { dropUnneeded, keepFromMs } from './kept-readings.ts';
import type { Layout } from './layout.ts';
import { type RecordingResults, recordAttributes, recordResult } from './recording.ts';
import { freshRuns, orphansIn, restoredRuns } from './runs.ts';
import type { SavedClocks, SavedEngineState, SavedPatient } from './saved.ts';
import { BEFORE_ALL_MS, type RunResults, ScenarioRun } from './scenario-run.ts';
import { sampleAt } from './windows/window.ts';

export interface EngineResults extends RunResults, RecordingResults {}

/** Old readings are dropped from memory once in this many events, to amortize the copying. */
const TRIM_INTERVAL = 1024;

const NO_ORPHANS: readonly Episodes[] = [];

/** The streaming engine for one patient. Pure: it reads no clock and does no I/O. */
export class Patient {
  /** Expiry replaces it with an empty one. */
  history: History;
  /** Only the patient itself sets this. */
  runs: ScenarioRun[];
  /** Null when the patient has no state: before the first event, and after expiry. */
  newestEventMs: number | null = null;
  /** How far time is known to have got. Every instant up to it has been evaluated. */
  presentMs = BEFORE_ALL_MS;
  /** Wall-clock time, as far as the stream has been read. Infinity where there is none, as in a replay. */
  wallMs = Infinity;
  /** The time of the newest event that no scenario uses. */
  private activeMs = -Infinity;
  private cleanActiveMs: number | undefined = undefined;
  /** The alerts of rules that a deploy has removed, to be closed at the next step. */
  private orphans = NO_ORPHANS;
  /** An instant of changed rules or of a postponed discharge, which the next step reaches whatever else it does. */
  private owedMs = BEFORE_ALL_MS;
  private eventsSinceTrim = 0;

  /** After restoring from `saved`, the caller fills the history's series before the first step. */
  constructor(
    readonly layout: Layout,
    readonly id: string,
    saved?: SavedPatient,
  ) {
    this.history = new History(layout);
    this.runs = freshRuns(layout, this.history, this);
    if (saved) this.restore(saved);
  }

  /**
   * Takes over a saved state in place of its own, and keeps the readings and what the windows have
   * computed from them. It owns `saved` from now on.
   */
  restore(saved: SavedPatient): void {
    this.history.restore(saved);
    [this.newestEventMs, this.presentMs] = saved.clocks;
    this.activeMs = saved.memory.activeMs ?? -Infinity;
    this.orphans = orphansIn(saved.memory, this.layout.program, this.id);
    const { runs, owedMs } = restoredRuns(this.layout.program, this.runs, saved, this);
    this.runs = runs;
    this.owedMs = owedMs;
  }

  /** As `restore`, for a state that differs only in its clocks from the one that this patient last saved. */
  restoreClocks(clocks: SavedClocks): void {
    this.newestEventMs = clocks[0];
    this.presentMs = clocks[1];
    this.runs.forEach((run, index) => {
      run.clockMs = clocks[index + 2] ?? BEFORE_ALL_MS;
    });
  }

  /** As `restore`, for a state that differs only in the window results that it has published. */
  restoreWindows({ scenarios }: SavedEngineState): void {
    scenarios.forEach(({ windows }, index) => {
      if (this.runs[index]?.layout.closingSlideMs) this.runs[index].closed.restore(windows);
    });
  }

  /**
   * Takes a batch of events in their order of arrival. Lateness is judged against the clock as it
   * stood before the batch.
   */
  step(events: readonly PatientEvent[], results: EngineResults): void {
    let oldestMs = this.newestEventMs ?? Infinity;
    let newestMs = -Infinity;
    for (const { timeMs } of events) {
      if (this.newestEventMs === null) oldestMs = Math.min(oldestMs, timeMs);
      newestMs = Math.max(newestMs, timeMs);
    }
    if (newestMs - oldestMs <= this.layout.expiryMs) {
      this.apply(events, results);
      return;
    }
    const lastMs = this.newestEventMs === null ? null : Math.max(this.newestEventMs, this.activeMs);
    splitAtExpiry(events, lastMs, this.layout.expiryMs).forEach((stay, index) => {
      if (index > 0) this.expire(results);
      this.apply(stay, results);
    });
  }

  /**
   * Sets parameters from just after the present, so that what was decided until now stands. For a patient
   * with no state, they start it at `startMs`. Returns the change, for the audit trail.
   */
  setParameters(command: ParameterCommand, startMs: number, results: EngineResults): AttributeChange {
    const isNew = this.newestEventMs === null;
    const change = parameterChange(this.id, isNew ? startMs : this.presentMs + 1, command);
    if (isNew) this.apply([change], results);
    else {
      this.applyAttributes(change, BEFORE_ALL_MS, results);
      this.advance(change.timeMs, results);
    }
    return change;
  }

  /** The parameters that are set for this patient now. */
  parameters(): Record<string, ParameterSetting> {
    return settingsOf(declaredParameters(this.layout.program.scenarios), (name) => this.attribute(name));
  }

  /** Lets time pass with no event. */
  advanceTo(timeMs: number, results: Results): void {
    if (this.newestEventMs === null) return;
    if (timeMs > this.expiresMs()) this.expire(results);
    else this.advance(timeMs, results);
  }

  /** Lets time pass, and makes its end an instant. */
  finishAt(timeMs: number, results: Results): void {
    if (this.newestEventMs !== null && timeMs >= this.presentMs && timeMs <= this.expiresMs()) {
      for (const run of this.runs) if (run.clockMs < timeMs) run.force(timeMs);
    }
    this.advanceTo(timeMs, results);
  }

  /** Takes over the history and open alerts of a record merged into this one at `timeMs`. */
  absorb(other: Patient, timeMs: number, results: Results): void {
    const atMs = Math.max(timeMs, this.presentMs, other.presentMs);
    other.wallMs = this.wallMs;
    this.advanceTo(atMs, results);
    other.advanceTo(atMs, results);
    if (other.newestEventMs === null) return;
    this.newestEventMs = Math.max(this.newestEventMs ?? timeMs, other.newestEventMs, timeMs);
    this.presentMs = atMs;
    this.activeMs = Math.max(this.activeMs, other.activeMs);
    this.history.absorb(other.history);
    this.history.retention.firstEventMs ??= other.history.retention.firstEventMs;
    this.runs.forEach((run, index) => {
      const theirs = other.runs[index];
      if (theirs) run.adopt(theirs, atMs, results);
    });
    for (const { by } of this.layout.program.groups) {
      for (const groupId of new Set(
        other.history.attributes.entriesOf(by).map(([, value]) => groupIdOf(by, value ?? '')),
      )) {
        if (groupId !== null)
          results.membership?.({ kind: 'merge', groupId, patientId: other.id, survivorId: this.id });
      }
    }
    // A millisecond on, so that what either record decided at the merge itself is not undone.
    this.finishAt(atMs + 1, results);
  }

  /** After an unmerge: the alerts went to the other record, so this one's history is evaluated afresh. */
  startOver(timeMs: number, results: Results): void {
    if (timeMs > this.expiresMs()) this.clear();
    this.runs = this.runs.map(({ view }) => new ScenarioRun(this.layout.program, view, this));
    this.orphans = NO_ORPHANS;
    this.presentMs = Math.max(this.presentMs, timeMs);
    this.newestEventMs = Math.max(this.newestEventMs ?? timeMs, timeMs);
    this.finishAt(this.presentMs + 1, results);
  }

  /** The wall-clock time at which a decision that waits for it can be taken. */
  get deferredUntilMs(): number {
    let dueMs = Infinity;
    for (const run of this.runs) dueMs = Math.min(dueMs, run.deferredUntilMs);
    return dueMs;
  }

  /** When the present stay began, if an earlier one came before it. */
  get stayStartMs(): number | null {
    return this.history.stays.startAt(this.presentMs);
  }

  /**
   * The next time at which something happens if no event comes: an instant, or expiry. Within
   * `lookAheadMs`, instants that send nothing are passed over, and can be evaluated later.
   */
  nextDueMs(lookAheadMs: number): number {
    const { presentMs } = this;
    let dueMs = this.expiresMs() + 1;
    for (const run of this.runs)
      dueMs = Math.min(dueMs, run.nextEventfulMs(presentMs, presentMs + lookAheadMs));
    return dueMs;
  }

  /** The time from which a series' readings are still needed. */
  keepFromMs(name: string): number {
    return keepFromMs(this.history, this.runs, name);
  }

  attribute(name: string): AttributeValue | undefined {
    return this.history.stays.valueAt(name, this.presentMs);
  }

  /** The same for as long as every attribute keeps its value. NaN while time alone can change one. */
  get attributesVersion(): number {
    const { hasDischarge, settledMs, changes } = this.history.attributes;
    return hasDischarge || this.presentMs < settledMs ? Number.NaN : changes;
  }

  /** The newest reading of each signal in an alert's evidence, in its scenario's unit. */
  newestReadings({ scenario, evidence }: Alert): Record<string, EvidenceReading> {
    const feeds = this.layout.program.scenarios.find(({ name }) => name === scenario)?.feeds ?? [];
    const readings: Record<string, EvidenceReading> = {};
    for (const feed of feeds.filter(({ signal }) => signal in evidence.readings)) {
      const series = this.history.seriesNamed(feed.series);
      const index = series.seek(this.presentMs + 1) - 1;
      if (index >= 0) readings[feed.signal] = evidenceReadingOf(sampleAt(series, index), feed);
    }
    return readings;
  }

  firingAlerts(): Alert[] {
    return this.runs.flatMap(({ triggers }) => triggers.flatMap(({ episodes }) => episodes.firing() ?? []));
  }

  /** Shares objects with the live state: serialize it before the next step. */
  save(): SavedPatient | null {
    const clocks = this.saveClocks();
    return clocks && { clocks, memory: this.saveMemory() };
  }

  /** Null when the patient has no state. */
  saveClocks(): SavedClocks | null {
    if (this.newestEventMs === null) return null;
    const clocks: SavedClocks = [this.newestEventMs, this.presentMs];
    for (const { clockMs } of this.runs) clocks.push(clockMs);
    return clocks;
  }

  saveMemory(): SavedEngineState {
    return {
      attributes: this.history.attributes.save(),
      scenarios: this.runs.map((run) => run.save()),
      retention: this.history.retention.save(),
      roster: this.history.members?.save(),
      ledgers: this.history.saveLedgers(),
      activeMs: this.savedActiveMs,
    };
  }

  /** False when `saveMemory` is sure to give what it did at the last `markClean`. Most steps leave it so. */
  get isDirty(): boolean {
    for (const run of this.runs) if (run.isDirty) return true;
    return this.history.isDirty || this.savedActiveMs !== this.cleanActiveMs;
  }

  markClean(): void {
    for (const run of this.runs) run.markClean();
    this.history.markClean();
    this.cleanActiveMs = this.savedActiveMs;
  }

  get watermarkMs(): number {
    let watermarkMs = BEFORE_ALL_MS;
    for (const run of this.runs) watermarkMs = Math.max(watermarkMs, run.watermarkMs);
    return watermarkMs;
  }

  private get savedActiveMs(): number | undefined {
    return this.activeMs > (this.newestEventMs ?? Infinity) ? this.activeMs : undefined;
  }

  private apply(events: readonly PatientEvent[], results: EngineResults): void {
    const { watermarkMs, history } = this;
    let newestMs = this.newestEventMs;
    for (const event of events) {
      const { timeMs } = event;
      if (movesClock(event)) {
        newestMs = Math.max(newestMs ?? timeMs, timeMs);
        history.retention.firstEventMs ??= timeMs;
      }
      if (event.kind === 'activity') this.activeMs = Math.max(this.activeMs, timeMs);
      else if (event.kind === 'attributes') this.applyAttributes(event, watermarkMs, results);
      else recordResult(this, event, watermarkMs, results);
    }
    this.newestEventMs = newestMs;
    if (newestMs !== null) this.advance(newestMs, results);
    this.eventsSinceTrim += events.length;
    if (this.eventsSinceTrim < TRIM_INTERVAL) return;
    this.eventsSinceTrim = 0;
    dropUnneeded(history, this.runs);
  }

  private applyAttributes(event: AttributeChange, watermarkMs: number, results: EngineResults): void {
    this.owedMs = Math.max(this.owedMs, recordAttributes(this, event, watermarkMs, results));
  }

  private advance(toMs: number, results: RunResults): void {
    const { presentMs } = this;
    for (const orphan of this.orphans) orphan.close(presentMs, 'scenario_changed', orphan.outlet(results));
    this.orphans = NO_ORPHANS;
    this.presentMs = Math.max(presentMs, toMs, this.owedMs);
    this.owedMs = BEFORE_ALL_MS;
    for (const run of this.runs) run.advance(presentMs, this.presentMs, results);
  }

  protected expiresMs(): number {
    return Math.max(this.newestEventMs ?? Infinity, this.activeMs) + this.layout.expiryMs;
  }

  private expire(results: Results): void {
    this.advance(this.expiresMs(), results);
    for (const run of this.runs) run.closeAll(this.presentMs, 'expired', results);
    this.clear();
  }

  private clear(): void {
    this.activeMs = -Infinity;
    this.newestEventMs = null;
    this.presentMs = BEFORE_ALL_MS;
    this.history = new History(this.layout);
    this.runs = freshRuns(this.layout, this.history, this);
  }
}
