import type { Selection } from '../../outbox/publisher.ts';
import { NO_SHARD } from '../../state/journal/partition-state.ts';
import { putRecords } from '../../stream/producer.ts';
import type { Input } from '../batch.ts';
import { isFault } from '../faults.ts';
import type { PatientState } from '../patient/patient-state.ts';
import type { StepContext } from '../patient/step-context.ts';
import { countThatFits } from '../portions.ts';
import type { Work } from '../work.ts';
import { applyInputs } from './apply.ts';
import { writeEntry } from './commit.ts';
import { EarlySends } from './early-sends.ts';
import { type AuditPlace, type Commits, PendingCommit } from './pending-commit.ts';
import { ReadAhead } from './read-ahead.ts';
import { PartitionShare } from './share.ts';
import { mostUnusualFirst } from './triage.ts';

/** How many patients' snapshots are read at once. */
export const WAVE_SIZE = 32;

/** Takes one partition's share of a batch through its steps: apply, commit and publish. */
export class PartitionWork extends PartitionShare {
  private readonly sends = new EarlySends(this);
  private readonly readAhead = new ReadAhead(this.call.services);

  /**
   * Reads what other environments have committed, and applies the inputs of each patient whose work is ordinary.
   * Patients who are not in memory are read in waves, and a page goes to `commitEarly` rather than wait for the next.
   */
  async apply(commitEarly: (commit: PendingCommit) => Promise<void>): Promise<PendingCommit[]> {
    const { call, partition, waiting } = this;
    const catchingUp = partition.catchUp(call.services.runtime.now());
    if (!partition.isLoaded && waiting.size > call.waveSize) this.readAhead.start(waiting.keys());
    await catchingUp;
    this.addTicks();
    const commits = this.newCommits();
    const missing = new Map<string, Input[]>();
    const context = call.stepContext();
    for (const [patientId, inputs] of waiting) {
      if (inputs.length > this.countThatFits(inputs)) this.setAside.add(patientId);
      else {
        const state = call.patients.takeCached(patientId, partition);
        const applying = state && this.applyTo(state, inputs, commits, context);
        if (applying) await applying;
        if (!state) missing.set(patientId, inputs);
      }
    }
    const hasWaves = missing.size > call.waveSize;
    const unread = hasWaves ? mostUnusualFirst(missing) : [...missing.keys()];
    if (hasWaves) this.readAhead.start(unread);
    while (unread.length > 0) {
      if (commits.urgent.outcomes.length > 0) {
        commits.urgent.isEarly = true;
        await commitEarly(commits.urgent);
        commits.urgent = this.newCommit(true);
      }
      const wave = unread.splice(0, call.waveSize);
      // The first wave is the likeliest to page, so nothing competes with it.
      if (wave.length + unread.length < missing.size) this.readChunksAhead(unread.slice(0, call.waveSize));
      await this.loadAndApply(wave, commits);
      // Snapshots that were read ahead need no wait, and a page that is under way must get its turns.
      if (unread.length > 0) await call.services.runtime.sleep(0);
    }
    const filled = [commits.urgent, commits.routine].filter(({ outcomes }) => outcomes.length > 0);
    // A tick may have something to record even if no patient has.
    return filled.length > 0 ? filled : [commits.routine];
  }

  /** Applies some of one patient's inputs. It throws whatever stops that. */
  async applyAlone(patientId: string, inputs: Input[], limit: Work): Promise<PendingCommit> {
    const { call } = this;
    const state = call.patients.takeCached(patientId) ?? (await call.patients.load(patientId));
    const commits = this.newCommits();
    await applyInputs(this, commits, call.stepContext(), state, inputs, limit);
    return commits.urgent.outcomes.length > 0 ? commits.urgent : commits.routine;
  }

  /**
   * Writes the changes, the stream position and the messages in one entry, and then sends the messages. A
   * patient whom another writer has changed meanwhile is left out, and set aside to be applied again.
   */
  async commitAndPublish(commit: PendingCommit, auditPlace: AuditPlace): Promise<void> {
    const { outcomes, parcels } = await writeEntry(this, commit, auditPlace);
    const { call, partition } = this;
    for (const { state, inputs, change } of outcomes) {
      if (change) state.committed(partition.state.members.get(state.patientId));
      if (change?.wakeMs !== null) call.patients.put(state);
      this.dealtWith(state.patientId, inputs);
    }
    call.count(outcomes.map(({ output }) => output));
    const own = parcels.length > 0 ? { token: commit.token, parcels } : undefined;
    const awaited = outcomes.find(({ output }) => output.isUrgent)?.inputs[0];
    const { telemetry, runtime } = call.services;
    const noteLatency = () =>
      awaited && telemetry.time('psdl.latency.e2e', runtime.now() - awaited.record.arrivalMs);
    if (commit.isEarly) void this.sends.start(own).then(noteLatency);
    else await this.publish(own).then(noteLatency);
  }

  /** Waits for the sends of early commits, and notes them for the next entry. It never throws. */
  async awaitSends(): Promise<void> {
    const sent = await this.sends.settle();
    if (sent.length > 0) this.progress.sent = [...(this.progress.sent ?? []), ...sent];
  }

  /** Commits what has been sent and tidied, so that no other environment does it again. */
  async finish(): Promise<void> {
    const { clients, resources, runtime } = this.call.services;
    const probes = this.tick?.probes(this.partition.state, runtime.now()) ?? [];
    if (Object.keys(this.progress).length > 0) await writeEntry(this, this.newCommit(), 'trail');
    if (probes.length > 0) await putRecords(clients.kinesis, resources.stream, probes, 2, runtime.sleep);
  }

  countThatFits(inputs: readonly Input[]): number {
    const { limits, scenarioCount } = this.call;
    return countThatFits(inputs, limits.portion.evaluations / scenarioCount);
  }

  /** After an outage the patient's inputs wait for the next call. After any other error they are dead-lettered. */
  fail(patientId: string, error: unknown): void {
    this.setAside.delete(patientId);
    if (this.call.fail(this.waiting.get(patientId) ?? [], error) === 'dead-lettered')
      this.waiting.delete(patientId);
  }

  dealtWith(patientId: string, inputs: readonly Input[]): void {
    const all = this.waiting.get(patientId) ?? [];
    if (all.length > inputs.length) this.waiting.set(patientId, all.slice(inputs.length));
    else this.waiting.delete(patientId);
  }

  private newCommit(isUrgent = false): PendingCommit {
    const { runtime } = this.call.services;
    return new PendingCommit(runtime.newToken(), runtime.now(), isUrgent);
  }

  private newCommits(): Commits {
    return { urgent: this.newCommit(true), routine: this.newCommit() };
  }

  private addTicks(): void {
    const { tick, waiting, partition, call } = this;
    if (!tick) return;
    const { record } = tick.tick;
    for (const patientId of tick.duePatients(partition.state, call.services.runtime.now(), call.rules)) {
      const inputs = [...(waiting.get(patientId) ?? [])];
      const position = inputs.findLastIndex((input) => input.record.sequence < record.sequence) + 1;
      inputs.splice(position, 0, { type: 'tick', record, isShardTick: true, readToMs: record.arrivalMs });
      waiting.set(patientId, inputs);
    }
  }

  private applyTo(
    state: PatientState,
    inputs: Input[],
    commits: Commits,
    context: StepContext,
  ): Promise<void> | undefined {
    const { budget, limits } = this.call;
    try {
      if (budget.isSpent) this.setAside.add(state.patientId);
      else
        return applyInputs(this, commits, context, state, inputs, limits.portion)?.catch((error) =>
          this.stop(state, error),
        );
    } catch (error) {
      this.stop(state, error);
    }
    return undefined;
  }

  private stop({ patientId }: PatientState, error: unknown): void {
    if (isFault(error)) this.setAside.add(patientId);
    else this.fail(patientId, error);
  }

  private readChunksAhead(patientIds: readonly string[]): void {
    for (const patientId of patientIds) {
      const member = this.partition.state.members.get(patientId);
      if (member && member.snapshotNumber > 0 && member.resetNumber === 0)
        this.readAhead.startChunks(patientId);
    }
  }

  private async loadAndApply(patientIds: readonly string[], commits: Commits): Promise<void> {
    const { call, waiting } = this;
    const states = await Promise.all(
      patientIds.map((patientId) =>
        this.readAhead
          .snapshotOf(patientId)
          .then((snapshot) => call.patients.load(patientId, snapshot))
          .catch((error) => this.fail(patientId, error)),
      ),
    );
    const context = call.stepContext();
    for (const state of states.filter((each) => each !== undefined)) {
      if (!call.patients.tryToFollow(state)) this.setAside.add(state.patientId);
      else await this.applyTo(state, waiting.get(state.patientId) ?? [], commits, context);
    }
  }

  private async publish(own: Selection['own']): Promise<void> {
    const { call, sends } = this;
    // Older messages are tried only once no send is under way, or those would go twice.
    const isAlone = sends.isIdle;
    if (!isAlone) {
      void sends.start(own);
      await this.awaitSends();
    }
    const { outbox } = this.partition.state;
    const retries =
      this.isRedelivered || !!this.tick || [...outbox.values()].some(({ shard }) => shard === NO_SHARD);
    if (outbox.size === 0 || !((own && isAlone) || retries)) return;
    // Messages that this call has sent are still in the outbox until its next entry says so.
    if (this.progress.sent) await writeEntry(this, this.newCommit(), 'trail');
    const isClosed = (shard: string) => this.tick?.tick.isOpen(shard) === false;
    const selection = { shard: call.shard, own: isAlone ? own : undefined, retries, isClosed };
    const sent = await call.services.publisher.publish(this.partition.state.outbox, selection);
    if (sent.length > 0) this.progress.sent = sent;
  }
}
