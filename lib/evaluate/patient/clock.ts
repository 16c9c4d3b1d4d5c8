import { movesClock } from '../../domain/events.ts';
import type { TimeSettings } from '../../domain/program.ts';
import { Group } from '../../engine/groups/group.ts';
import type { Arrival } from '../../engine/history/backfill.ts';
import { anchoredAt, idleTimeMs, wallTimeMs } from '../../engine/idle-clock.ts';
import type { EngineResults } from '../../engine/patient.ts';
import { MINUTE_MS, SECOND_MS } from '../../primitives/duration.ts';
import type { PatientState } from './patient-state.ts';

/** Spares a patient with a reading a minute a tick between every two. It is the longest that audit waits. */
const LOOK_AHEAD_MS = 20 * MINUTE_MS;

/** Records this close together are seldom idle, so what is due is left for a tick to find out if they stop. */
const DENSE_MS = 10 * SECOND_MS;

/** Ties one patient's time to wall-clock time during a step, and says when they next need a tick. */
export class StepClock {
  private hasMoved = false;

  constructor(
    private readonly state: PatientState,
    private readonly time: TimeSettings,
  ) {}

  /** Only an event after the clock postpones idleness. Duplicates, late readings and slow devices do not. */
  follow(arrivals: readonly Arrival[], clockBeforeMs: number): void {
    const { state } = this;
    const { newestEventMs, history } = state.patient;
    if (newestEventMs === null) return;
    // The idle clock of a patient who expired in this step is not the new one's.
    const isNew =
      (history.retention.firstEventMs ?? -Infinity) > (state.idleClock?.newestEventMs ?? -Infinity);
    let idleClock = isNew ? null : state.idleClock;
    for (const { events, arrivalMs } of arrivals) {
      for (const event of events) {
        if (!movesClock(event) || event.timeMs <= (idleClock?.newestEventMs ?? -Infinity)) continue;
        idleClock = anchoredAt(idleClock, event.timeMs, arrivalMs);
        if (event.timeMs <= clockBeforeMs) continue;
        const { anchorMs, lastArrivalMs } = idleClock;
        idleClock = {
          newestEventMs: event.timeMs,
          anchorMs,
          lastArrivalMs: Math.max(lastArrivalMs, arrivalMs),
        };
        this.hasMoved = true;
      }
    }
    state.idleClock = idleClock;
  }

  /** The patient's clock as a record finds it. One that overtakes a tick must not postpone an instant that was due. */
  clockAt(arrivalMs: number): number {
    const { patient, idleClock, wakeMs } = this.state;
    const timeMs =
      idleClock && arrivalMs >= (wakeMs ?? Infinity) ? idleTimeMs(idleClock, arrivalMs, this.time) : null;
    const dueMs = timeMs === null ? Infinity : patient.nextDueMs(LOOK_AHEAD_MS);
    return dueMs <= (timeMs ?? -Infinity) ? Math.max(patient.presentMs, dueMs - 1) : patient.presentMs;
  }

  followGroup(arrivalMs: number): void {
    const { patient, idleClock } = this.state;
    const { newestEventMs } = patient;
    if (newestEventMs === null) return;
    const anchorMs = idleClock?.newestEventMs === newestEventMs ? idleClock.anchorMs : arrivalMs;
    const lastArrivalMs = Math.max(arrivalMs, idleClock?.lastArrivalMs ?? 0);
    this.state.idleClock = { newestEventMs, anchorMs, lastArrivalMs };
  }

  /** Late data is evaluated at the present, which an idle patient's ticks move only when something is due. */
  catchUp(wallMs: number, results: EngineResults): void {
    const { patient, idleClock } = this.state;
    const timeMs = idleClock && idleTimeMs(idleClock, wallMs, this.time);
    if (timeMs !== null) patient.advanceTo(Math.min(timeMs, patient.nextDueMs(LOOK_AHEAD_MS) - 1), results);
  }

  /** `readToMs` is the wall-clock time up to which all of the patient's shards have been read. */
  tick(readToMs: number, results: EngineResults): void {
    const { patient, idleClock } = this.state;
    const timeMs = idleClock && idleTimeMs(idleClock, readToMs, this.time);
    if (!(patient instanceof Group)) patient.wallMs = Math.max(readToMs, idleClock?.lastArrivalMs ?? 0);
    // Even when no time passes, rules that a deploy has changed take effect.
    patient.advanceTo(timeMs ?? -Infinity, results);
  }

  /** Null when nothing is left of the patient. */
  wakeMs(nowMs: number): number | null {
    const { pager } = this.state;
    const engineMs = this.engineDueMs(nowMs);
    if (engineMs !== null) return Math.min(engineMs, pager.dueMs());
    if (pager.isIdle) return null;
    const lastSilenceMs = Math.max(nowMs, ...pager.save().silences.map(({ untilMs }) => untilMs));
    return Math.min(lastSilenceMs, pager.dueMs());
  }

  private engineDueMs(nowMs: number): number | null {
    const { patient, idleClock, requests, stored } = this.state;
    if (!idleClock || patient.newestEventMs === null) return null;
    const isDense =
      this.hasMoved && idleClock.lastArrivalMs - (stored.idleClock?.lastArrivalMs ?? 0) < DENSE_MS;
    const dueMs = isDense
      ? patient.presentMs
      : Math.min(patient.nextDueMs(LOOK_AHEAD_MS), requests.dueMs(patient));
    // A consumer that is behind is still being handed this patient's records, so a tick would be of no use yet.
    const busyUntilMs = this.hasMoved ? nowMs + this.time.idleTimeoutMs : 0;
    return Math.min(Math.max(wallTimeMs(idleClock, dueMs, this.time), busyUntilMs), patient.deferredUntilMs);
  }
}
