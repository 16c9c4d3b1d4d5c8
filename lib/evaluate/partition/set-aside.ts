import { AUDIT_PREFIX, DEAD_LETTER_PREFIX } from '../../aws/resources.ts';
import { PipelineError } from '../../aws/telemetry.ts';
import { deadLetterOf, fingerprintOfEvent } from '../../stream/dead-letter.ts';
import type { Input } from '../batch.ts';
import { causeOf, isFault, rejectionFor } from '../faults.ts';
import { earlierTick, newestOf } from '../portions.ts';
import { type Work, WorkLimitError } from '../work.ts';
import { auditOf } from './audit-order.ts';
import type { PartitionWork } from './work.ts';

const CONFLICT_ATTEMPTS = 8;

/** Takes the patients who were set aside, in the order in which the batch first names them. */
export async function runSetAside(works: readonly PartitionWork[], order: Iterable<string>): Promise<void> {
  const ids = new Set(works.flatMap(({ setAside }) => [...setAside]));
  if (ids.size === 0) return;
  const unfinished: SetAsidePatient[] = [];
  for (const patientId of new Set([...order, ...ids])) {
    const work = works.find(({ setAside }) => setAside.has(patientId));
    const patient = work && new SetAsidePatient(work, patientId);
    if (patient && !(await patient.tryWhole())) unfinished.push(patient);
  }
  for (const patient of unfinished) await patient.run();
}

/** A patient who is evaluated alone, after the others have been paged. */
class SetAsidePatient {
  constructor(
    private readonly work: PartitionWork,
    private readonly patientId: string,
  ) {}

  private get waiting(): Input[] {
    return this.work.waiting.get(this.patientId) ?? [];
  }

  /** After a shared commit has failed, this lets the patients who did not cause that go first. False if more is to do. */
  async tryWhole(): Promise<boolean> {
    const { work, waiting } = this;
    if (!work.hasFailedCommit || work.call.budget.isSpent || work.countThatFits(waiting) < waiting.length)
      return false;
    try {
      return !(await this.attempt(waiting, work.call.limits.portion));
    } catch (error) {
      work.fail(this.patientId, error);
      return true;
    }
  }

  /** Commits portion after portion while the budget lasts. Halving a portion finds the record at fault. */
  async run(): Promise<void> {
    const { work } = this;
    const { call } = work;
    let maxCount = Infinity;
    try {
      for (
        let [first] = this.waiting;
        first && !(call.budget.isSpent && call.hasProgressed);
        [first] = this.waiting
      ) {
        const count = Math.max(1, Math.min(maxCount, work.countThatFits(this.waiting)));
        const isLarge = count === 1 && first.type !== 'tick';
        const error = await this.attempt(
          this.waiting.slice(0, count),
          isLarge ? call.limits.record : call.limits.portion,
        );
        if (error && count > 1) maxCount = Math.floor(count / 2);
        else {
          if (error) await (first.type === 'tick' ? this.shorten(first, error) : this.reject(first, error));
          maxCount *= 2;
        }
      }
    } catch (error) {
      work.fail(this.patientId, error);
    }
  }

  /** Commits one portion. Returns the error if the inputs are at fault, and throws for an outage. */
  private async attempt(inputs: Input[], limit: Work): Promise<unknown> {
    const { work, patientId } = this;
    const { call } = work;
    try {
      for (let attempt = 0; attempt < CONFLICT_ATTEMPTS; attempt++) {
        work.setAside.delete(patientId);
        const commit = await work.applyAlone(patientId, inputs, limit);
        if (!commit.isUrgent)
          await call.services.held.archivePacked(
            AUDIT_PREFIX,
            call.batch.audit.pack(auditOf(commit.outcomes), 'thorough'),
          );
        await work.commitAndPublish(commit, commit.isUrgent ? 'outbox' : 'trail');
        if (work.setAside.has(patientId)) continue;
        // A portion that an earlier call has applied is no progress, or every call could stop at it.
        call.hasProgressed ||= commit.outcomes.some(({ change, audit }) => change || audit);
        return undefined;
      }
    } catch (error) {
      if (isFault(error)) return error;
      throw error;
    }
    throw new PipelineError(
      `The conditional write for a patient lost ${CONFLICT_ATTEMPTS} times. Check the feed's partition key.`,
    );
  }

  /** A tick that causes too many instants goes only part of its way, and later ticks do the rest. */
  private async shorten(given: Extract<Input, { type: 'tick' }>, firstError: unknown): Promise<void> {
    const { call, partition } = this.work;
    const dueMs = partition.state.members.get(this.patientId)?.wakeMs ?? given.readToMs;
    let error = firstError;
    for (
      let tick = earlierTick(given, dueMs);
      tick && error instanceof WorkLimitError;
      tick = earlierTick(tick, dueMs)
    )
      error = await this.attempt([tick], call.limits.portion);
    if (!error) return;
    call.services.telemetry.failure('evaluating a tick', causeOf(error));
    this.work.dealtWith(this.patientId, [given]);
  }

  /**
   * Dead-letters one record, and commits that it has been dealt with. Of a record that is only too
   * large, the newest readings are evaluated all the same, so that a patient who is ill now is paged.
   */
  private async reject(input: Input, error: unknown): Promise<void> {
    const { call } = this.work;
    const { held, telemetry } = call.services;
    const { record } = input;
    const given = input.type === 'events' && error instanceof WorkLimitError ? input.events : [];
    const newest = newestOf(given);
    const events = newest.length < given.length ? newest : [];
    const store = async (accepted: string[]) => {
      await held.archive(DEAD_LETTER_PREFIX, [deadLetterOf(record, [rejectionFor(error)], accepted)]);
      telemetry.count('psdl.records.rejected');
    };
    if (!(error instanceof WorkLimitError)) telemetry.failure('evaluating a record', causeOf(error));
    // The dead letter goes first, since the record is not looked at again after the commit.
    if (events.length > 0) {
      await store(events.map(fingerprintOfEvent));
      if (!(await this.attempt([{ type: 'events', record, events }], call.limits.record))) return;
    }
    const stored = call.deadLettered.get(record) ?? store([]);
    call.deadLettered.set(record, stored);
    await stored;
    const stateError = await this.attempt([{ type: 'events', record, events: [] }], call.limits.record);
    if (stateError) throw stateError;
    call.hasProgressed = true;
  }
}
