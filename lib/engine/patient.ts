import { stampOf } from '../psdl/evaluation.ts';
import { type PatientEvent, splitAtExpiry } from '../psdl/events.ts';
import { groupIdOf } from '../psdl/groups.ts';
import type { Alert, Results } from '../psdl/results.ts';
import type { AttributeValue } from '../psdl/scenario.ts';
import { Episodes } from './episodes.ts';
import { History } from './history.ts';
import type { Layout } from './layout.ts';
import type { SavedPatient, SavedScenario } from './saved.ts';
import { DAWN_MS, ScenarioRun } from './scenario-run.ts';

export interface EngineResults extends Results {
  /** An event from before the watermark. The policy has already decided whether it was kept. */
  late: (event: PatientEvent, watermarkMs: number) => void;
}

/** Readings kept from before every window, so that `last` survives the withdrawal of some. */
const SPARE_READINGS = 4;

/** Old readings are dropped from memory once in this many events, to amortize the copying. */
const TRIM_INTERVAL = 1024;

/** The streaming engine for one patient. Pure: it reads no clock and does no I/O. */
export class Patient {
  /** Expiry replaces it with an empty one. */
  history: History;
  /** Null when the patient has no state: before the first event, and after expiry. */
  newestEventMs: number | null = null;
  /** How far time is known to have got. Every instant up to it has been evaluated. */
  presentMs = DAWN_MS;
  private runs: ScenarioRun[];
  /** The alerts of rules that a deploy has removed, to be closed at the next step. */
  private orphans: Episodes[] = [];
  /** The first instant of changed rules, which the next step reaches whatever else it does. */
  private owedMs = DAWN_MS;
  private eventsSinceTrim = 0;

  /** After restoring from `saved`, the caller fills `history.series` before the first step. */
  constructor(
    protected readonly layout: Layout,
    readonly id: string,
    saved?: SavedPatient,
  ) {
    this.history = new History(layout, saved);
    this.runs = saved ? this.restoredRuns(saved) : this.freshRuns();
  }

  /**
   * Takes a batch of events in their order of arrival. Lateness is judged against the clock as it
   * stood before the batch. Returns false when all were duplicates.
   */
  step(events: readonly PatientEvent[], results: EngineResults): boolean {
    let oldestMs = this.newestEventMs ?? Infinity;
    let newestMs = -Infinity;
    for (const { timeMs } of events) {
      if (this.newestEventMs === null) oldestMs = Math.min(oldestMs, timeMs);
      newestMs = Math.max(newestMs, timeMs);
    }
    if (newestMs - oldestMs <= this.layout.expiryMs) return this.apply(events, results);
    splitAtExpiry(events, this.newestEventMs, this.layout.expiryMs).forEach((stay, index) => {
      if (index > 0) this.expire(results);
      this.apply(stay, results);
    });
    return true;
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
    this.advanceTo(atMs, results);
    other.advanceTo(atMs, results);
    if (other.newestEventMs === null) return;
    this.newestEventMs = Math.max(this.newestEventMs ?? timeMs, other.newestEventMs, timeMs);
    this.presentMs = atMs;
    this.history.absorb(other.history);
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

  /**
   * The next time at which something happens if no event comes: an instant, or expiry. Within
   * `lookAheadMs`, instants that send nothing are passed over, and can be evaluated later.
   */
  nextDueMs(lookAheadMs: number): number {
    const { presentMs } = this;
    const instants = this.runs.map((run) => run.nextEventfulMs(presentMs, presentMs + lookAheadMs));
    return Math.min(this.expiresMs() + 1, ...instants);
  }

  /** The time from which a series' readings are still needed. */
  keepFromMs(name: string): number {
    const index = this.firstNeeded(name);
    return index === 0 ? -Infinity : (this.history.series.get(name)?.timeAt(index) ?? Infinity);
  }

  attribute(name: string): AttributeValue | undefined {
    return this.history.attributes.entriesOf(name).at(-1)?.[1] ?? undefined;
  }

  firingAlerts(): Alert[] {
    return this.runs.flatMap(({ triggers }) => triggers.flatMap(({ episodes }) => episodes.firing() ?? []));
  }

  /** Shares objects with the live state: serialize it before the next step. */
  save(): SavedPatient | null {
    if (this.newestEventMs === null) return null;
    return {
      clocks: [this.newestEventMs, this.presentMs, ...this.runs.map(({ clockMs }) => clockMs)],
      memory: {
        attributes: this.history.attributes.save(),
        scenarios: this.runs.map((run) => run.save()),
        retention: this.history.retention.save(),
        roster: this.history.roster?.save(),
      },
    };
  }

  protected get watermarkMs(): number {
    let watermarkMs = DAWN_MS;
    for (const run of this.runs) watermarkMs = Math.max(watermarkMs, run.watermarkMs);
    return watermarkMs;
  }

  private apply(events: readonly PatientEvent[], results: EngineResults): boolean {
    const { watermarkMs } = this;
    let isNews = false;
    this.history.retention.firstEventMs ??= events[0]?.timeMs ?? null;
    for (const event of events) {
      if (event.timeMs > (this.newestEventMs ?? -Infinity)) {
        this.newestEventMs = event.timeMs;
        isNews = true;
      }
      if (event.timeMs > this.presentMs && this.history.append(event)) {
        isNews = true;
        continue;
      }
      if (!this.history.wouldChange(event)) continue;
      isNews = true;
      if (event.timeMs < watermarkMs) {
        results.late(event, watermarkMs);
        if (this.layout.program.time.lateData !== 'allow') continue;
      }
      this.record(event);
    }
    if (this.newestEventMs !== null) this.advance(this.newestEventMs, results);
    this.eventsSinceTrim += events.length;
    if (this.eventsSinceTrim >= TRIM_INTERVAL) this.trim();
    return isNews;
  }

  protected record(event: PatientEvent): void {
    if (event.kind !== 'attributes') {
      const times = this.history.putReading(event);
      for (const run of this.runs) {
        if (run.layout.reachMs.has(event.series))
          for (const timeMs of times) run.touch(timeMs, this.presentMs);
      }
      return;
    }
    for (const name of this.history.putAttributes(event)) {
      const users = this.runs.filter((run) => run.layout.attributes.includes(name));
      for (const run of users) run.touch(event.timeMs, this.presentMs);
      const watermarkMs = this.presentMs - this.layout.program.time.maxLatenessMs;
      this.history.attributes.forgetBefore(
        name,
        Math.min(watermarkMs, ...users.map((run) => run.watermarkMs)),
      );
    }
  }

  private advance(toMs: number, results: Results): void {
    const { presentMs } = this;
    for (let orphan = this.orphans.shift(); orphan; orphan = this.orphans.shift())
      orphan.close(presentMs, 'scenario_changed', orphan.outlet(results));
    this.presentMs = Math.max(presentMs, toMs, this.owedMs);
    this.owedMs = DAWN_MS;
    for (const run of this.runs) run.advance(presentMs, this.presentMs, results);
  }

  protected expiresMs(): number {
    return (this.newestEventMs ?? Infinity) + this.layout.expiryMs;
  }

  private expire(results: Results): void {
    this.advance(this.expiresMs(), results);
    for (const run of this.runs) run.closeAll(this.presentMs, 'expired', results);
    this.newestEventMs = null;
    this.presentMs = DAWN_MS;
    this.history = new History(this.layout);
    this.runs = this.freshRuns();
  }

  private firstNeeded(name: string): number {
    let neededMs = Infinity;
    for (const { layout, watermarkMs } of this.runs) {
      neededMs = Math.min(neededMs, watermarkMs - (layout.reachMs.get(name) ?? -Infinity));
    }
    return Math.max(0, (this.history.series.get(name)?.seek(neededMs, 0) ?? 0) - SPARE_READINGS);
  }

  private trim(): void {
    this.eventsSinceTrim = 0;
    for (const [name, series] of this.history.series) {
      const count = this.firstNeeded(name);
      if (count > series.length / 8) series.dropOldest(count);
    }
  }

  private freshRuns(): ScenarioRun[] {
    const { program, scenarios } = this.layout;
    return scenarios.map((layout) => new ScenarioRun(program, layout, this.id, this.history));
  }

  private restoredRuns({ clocks, memory }: SavedPatient): ScenarioRun[] {
    const [newestEventMs, presentMs, ...clocksMs] = clocks;
    this.newestEventMs = newestEventMs;
    this.presentMs = presentMs;
    this.orphans = memory.scenarios.flatMap((saved) => this.orphansOf(saved));
    return this.layout.scenarios.map((layout) => {
      const index = memory.scenarios.findIndex(({ name }) => name === layout.scenario.name);
      const saved = memory.scenarios[index];
      const run = new ScenarioRun(this.layout.program, layout, this.id, this.history, clocksMs[index], saved);
      // A new or changed scenario starts on the history that is there. It starts a millisecond on,
      // so that what the old one decided at the present stands.
      if (saved?.hash !== layout.scenario.hash) {
        run.changeAt(presentMs + 1);
        this.owedMs = presentMs + 1;
      }
      return run;
    });
  }

  private orphansOf(saved: SavedScenario): Episodes[] {
    const current = this.layout.program.scenarios.find(({ name }) => name === saved.name);
    return saved.triggers
      .filter(
        ({ rule }) =>
          !current?.triggers.some((trigger) => trigger.rule === rule) &&
          !current?.memberships.some(({ name }) => name === rule),
      )
      .map(
        ({ rule, severity, ...episodes }) =>
          new Episodes({ patient_id: this.id, ...stampOf(saved), rule, severity }, episodes),
      );
  }
}
