import { movesClock, type PatientEvent, type Reading, type WardEvent } from '../../domain/events.ts';
import { CONFLICTING_MERGE, freesId } from '../../domain/merges.ts';
import type { Membership } from '../../domain/results.ts';
import type { TestStep } from '../../domain/test-patient.ts';
import { Group } from '../../engine/groups/group.ts';
import { type Arrival, backfillAfter } from '../../engine/history/backfill.ts';
import { Rejection } from '../../ingest/rejection.ts';
import type { Command } from '../../paging/commands.ts';
import type { PagingContext } from '../../paging/context.ts';
import { deadLetterOf, fingerprintOfEvent } from '../../stream/dead-letter.ts';
import type { StreamRecord } from '../../stream/record.ts';
import type { Input } from '../batch.ts';
import { applyCommand, commanded } from '../commands.ts';
import { StepClock } from './clock.ts';
import { Merging } from './merging.ts';
import { setParameters } from './parameters.ts';
import type { PatientState } from './patient-state.ts';
import { Quota } from './quota.ts';
import { StepResults } from './results.ts';
import { filledIn } from './score-requests.ts';
import type { StepContext } from './step-context.ts';
import type { StepOutput } from './step-output.ts';
import { readingOf } from './test-rules.ts';

type WakeTime = number | null;

function isOwn(event: WardEvent): event is PatientEvent {
  return event.kind !== 'merge' && event.kind !== 'unmerge';
}

function isFallback(event: PatientEvent): event is Reading {
  return event.kind === 'reading' && event.isFallback === true;
}

/** Whether it holds only events that involve no other patient. */
function isOrdinary(input: Input): input is Input & { type: 'events'; events: PatientEvent[] } {
  return input.type === 'events' && input.events.every(isOwn);
}

/** Applies one patient's part of a batch to their state, and pages. */
export class Step {
  private readonly results: StepResults;
  private readonly clock: StepClock;
  private readonly quota: Quota;
  private arrivals: Arrival[] = [];
  private memberships: { message: Membership; arrivalMs: number }[] = [];
  /** Of the record that is being taken. */
  private readonly rejected: [WardEvent, Rejection][] = [];
  private hasData = false;
  /** The newest arrival among the inputs so far. */
  private wallMs = -Infinity;

  constructor(
    private readonly context: StepContext,
    private readonly state: PatientState,
    private readonly output: StepOutput,
  ) {
    this.results = new StepResults(context.plan, context.signals, output);
    this.clock = new StepClock(state, context.plan.program.time);
    this.quota = new Quota(state.patient.history);
  }

  /**
   * Returns when the patient next needs a tick, or null when nothing is left of them. Nearly every step
   * has only readings and pages nobody, and then it waits for nothing and makes no promise.
   */
  run(inputs: readonly Input[]): WakeTime | Promise<WakeTime> {
    if (this.state.mergedInto || !inputs.every(isOrdinary)) return this.runInTurn(inputs);
    for (const { events, record } of inputs) {
      this.beginRecord(events, record);
      if (events.some(isFallback) || !this.quota.admitAll(events)) {
        for (const event of events) this.takeEvent(event, record);
      } else {
        for (const event of events) this.results.received(event, record);
        this.addArrival(events, record.arrivalMs);
      }
      this.endRecord(events, record);
    }
    return this.finish();
  }

  private get merging(): Merging {
    return new Merging(this.context, this.state, this.results);
  }

  private async runInTurn(inputs: readonly Input[]): Promise<WakeTime> {
    const { state } = this;
    for (const input of inputs) {
      const { record } = input;
      this.wallMs = Math.max(this.wallMs, record.arrivalMs);
      if (input.type === 'events') await this.takeEvents(input.events, record);
      else if (input.type === 'membership')
        this.memberships.push({ message: input.message, arrivalMs: record.arrivalMs });
      else {
        this.evaluate();
        if (input.type === 'tick') this.tick(input.readToMs);
        else if (input.type === 'test') await this.takeTestStep(input, record);
        else if (input.type === 'absorb') await this.merging.absorb(input);
        else await this.takeCommand(input.command);
      }
    }
    if (state.mergedInto) return this.hasData ? this.merging.endMs : (state.wakeMs ?? this.merging.endMs);
    return this.finish();
  }

  private finish(): WakeTime | Promise<WakeTime> {
    return this.page()?.then(() => this.schedule()) ?? this.schedule();
  }

  private schedule(): WakeTime {
    const { state } = this;
    for (const request of state.requests.take(state.patient))
      this.results.requestScore(request, state.stored.journalNumber);
    return this.clock.wakeMs(this.context.nowMs);
  }

  private async takeEvents(events: readonly WardEvent[], record: StreamRecord): Promise<void> {
    const { state, results, merging } = this;
    this.beginRecord(events, record);
    const forwarded: WardEvent[] = [];
    for (const event of events) {
      if (state.mergedInto && freesId(event, state.mergedInto)) {
        merging.forward(forwarded.splice(0));
        await merging.free(event, record);
      }
      if (state.mergedInto && event.kind !== 'unmerge') {
        if (event.kind !== 'merge') forwarded.push(event);
        else if (await merging.isConflicting(event))
          this.rejected.push([event, new Rejection('conflicting_merge', CONFLICTING_MERGE)]);
      } else if (isOwn(event)) this.takeEvent(event, record);
      else {
        if (movesClock(event)) results.received(event, record);
        if (event.kind === 'unmerge') results.accepted(state.patientId, [event]);
        else if (event.timeMs > (state.freedMs ?? -Infinity)) {
          await this.page();
          merging.mergeAway(event, record);
        }
      }
    }
    if (forwarded.length > 0) merging.forward(forwarded);
    this.endRecord(events, record);
  }

  private beginRecord(events: readonly WardEvent[], record: StreamRecord): void {
    this.wallMs = Math.max(this.wallMs, record.arrivalMs);
    this.hasData ||= events.some(this.context.isUsed);
    this.noteShard(record);
  }

  private takeEvent(event: PatientEvent, record: StreamRecord): void {
    if (movesClock(event)) this.results.received(event, record);
    const rejection = this.admit(event, record);
    if (rejection) this.rejected.push([event, rejection]);
  }

  private endRecord(events: readonly WardEvent[], record: StreamRecord): void {
    const first = this.rejected[0];
    if (!first) return;
    const lost = new Set(this.rejected.splice(0).map(([event]) => event));
    const accepted = events.filter((event) => !lost.has(event)).map(fingerprintOfEvent);
    this.output.deadLetters.push(deadLetterOf(record, [first[1]], accepted));
  }

  /** Idleness is only believed once every shard that the patient's records come by has been read. */
  private noteShard({ shard, partitionKey }: StreamRecord): void {
    const { state } = this;
    if (partitionKey === state.patientId) return;
    const known = state.shards.find((each) => each.shard === shard);
    if (!known) state.shards = [...state.shards, { shard, sequence: '0', key: partitionKey }];
    else if (known.key === null)
      state.shards = state.shards.with(state.shards.indexOf(known), { ...known, key: partitionKey });
  }

  private admit(given: PatientEvent, { arrivalMs }: StreamRecord): Rejection | undefined {
    if (!this.context.isUsed(given)) return undefined;
    const rejection = this.quota.admit(given);
    if (rejection) return rejection;
    // What a fallback repeats depends on all that came before it.
    if (isFallback(given)) this.evaluate();
    const event = isFallback(given) ? filledIn(given, this.state.patient) : given;
    if (event) this.addArrival([event], arrivalMs);
    return undefined;
  }

  /** Most steps have one, and a first push would make room for seventeen. */
  private addArrival(events: readonly PatientEvent[], arrivalMs: number): void {
    if (this.arrivals.length === 0) this.arrivals = [{ events, arrivalMs }];
    else this.arrivals.push({ events, arrivalMs });
  }

  /** Gives the engine the events that have been admitted so far. */
  private evaluate(): void {
    const { state, results, clock, arrivals } = this;
    const { patient } = state;
    if (patient instanceof Group) {
      const updates = this.memberships.splice(0);
      const messages = updates.map(({ message }) => message);
      results.counted(messages);
      const arrivalMs = updates.at(-1)?.arrivalMs;
      if (patient.take(messages, results) && arrivalMs !== undefined) clock.followGroup(arrivalMs);
      return;
    }
    patient.wallMs = this.wallMs;
    const [first] = arrivals;
    if (!first) return;
    this.arrivals = [];
    const given = arrivals.length === 1 ? first.events : arrivals.flatMap(({ events }) => events);
    // Activity starts no state, so without one it counts for nothing, and the audit trail must not say that it did.
    const hasState = patient.newestEventMs !== null || given.some(movesClock);
    const events = hasState ? given : given.filter(({ kind }) => kind !== 'activity');
    results.accepted(state.patientId, events);
    state.backfill = backfillAfter(state.backfill, arrivals, patient.history);
    const { watermarkMs } = patient;
    if (events.some(({ timeMs }) => timeMs < watermarkMs)) clock.catchUp(this.wallMs, results);
    const clockMs = clock.clockAt(first.arrivalMs);
    patient.step(events, results);
    clock.follow(arrivals, clockMs);
  }

  private tick(readToMs: number): void {
    const { state } = this;
    if (!state.mergedInto) this.clock.tick(readToMs, this.results);
    else if (!this.hasData && readToMs >= (state.wakeMs ?? Infinity)) state.forget();
  }

  private async takeTestStep(step: TestStep, { arrivalMs }: StreamRecord): Promise<void> {
    this.addArrival([readingOf(step, arrivalMs)], arrivalMs);
    await this.page();
    if (step.step === 'end') this.state.forget();
  }

  private async takeCommand(command: Command): Promise<void> {
    const { state, output } = this;
    if (state.mergedInto) {
      const { patientId } = state.mergedInto;
      output.forward(patientId, await this.context.sign({ ...command, patientId }));
      return;
    }
    await this.page();
    if (command.type === 'parameters') {
      const step = {
        program: this.context.plan.program,
        patient: state.patient,
        clock: this.clock,
        results: this.results,
      };
      output.audit({
        type: 'parameters',
        ...commanded(command),
        ...setParameters(command, this.wallMs, step),
      });
    } else output.audit(applyCommand(command, state, this.pagingContext()));
  }

  /** Evaluates what is waiting, and lets the pager see where that leaves the patient. It waits only before a page. */
  private page(): Promise<void> | undefined {
    this.evaluate();
    const { pager, patient } = this.state;
    const { unpaged } = this.results;
    if (
      unpaged.length === 0 &&
      (pager.isIdle || pager.isAtRest(this.context.nowMs, patient.attributesVersion))
    )
      return undefined;
    const changes = unpaged.splice(0);
    const context = this.pagingContext();
    if (pager.mayPage(changes, context))
      return this.context
        .wardSilences()
        .then((wardSilences) => pager.update(changes, { ...context, wardSilences }));
    pager.update(changes, context);
    return undefined;
  }

  private pagingContext(): PagingContext {
    const { patient, backfill } = this.state;
    const { results } = this;
    return {
      nowMs: this.context.nowMs,
      firing: patient.firingAlerts(),
      attribute: (name) => patient.attribute(name),
      attributesVersion: patient.attributesVersion,
      newestReadings: (alert) => patient.newestReadings(alert),
      backfillMs: backfill?.arrivalMs ?? null,
      stayStartMs: patient.stayStartMs,
      wardSilences: [],
      notify: (notice) => results.notify(notice),
      decide: (decision) => results.decide(decision),
    };
  }
}
