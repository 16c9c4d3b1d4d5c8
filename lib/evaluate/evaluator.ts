import type { KinesisStreamBatchResponse, KinesisStreamEvent } from 'aws-lambda';
import { auditLine } from '../audit/archive.ts';
import { AuditWriter, type Span } from '../audit/lines/writer.ts';
import { AUDIT_PREFIX, DEAD_LETTER_PREFIX, HEARTBEAT_TOPIC } from '../aws/resources.ts';
import { relevantTo, usedBy } from '../domain/relevant-events.ts';
import { layOut } from '../engine/layout.ts';
import { Decoder } from '../ingest/decoder.ts';
import { packMessages } from '../outbox/outbox.ts';
import { isoTime, MINUTE_MS } from '../primitives/duration.ts';
import type { Services } from '../runtime/services.ts';
import type { Partition } from '../state/journal/partition.ts';
import { JOURNAL_SIZE } from '../state/journal/partitioning.ts';
import { Partitions } from '../state/partitions.ts';
import { positionOf, type StreamRecord, streamRecordsOf } from '../stream/record.ts';
import { fingerprintOf, type Heartbeat } from '../timers/heartbeat.ts';
import { Batch, type BatchReader } from './batch.ts';
import { Call, type Environment } from './call.ts';
import { applyWardCommand } from './commands.ts';
import { ControlSecret } from './control-secret.ts';
import { isFault } from './faults.ts';
import { effortFor, leastDurationMs } from './pacing.ts';
import { auditOf } from './partition/audit-order.ts';
import type { AuditPlace, PendingCommit } from './partition/pending-commit.ts';
import { runSetAside } from './partition/set-aside.ts';
import { PartitionTick } from './partition/ticks.ts';
import { UPKEEP, Upkeep, type UpkeepSettings } from './partition/upkeep.ts';
import { PartitionWork, WAVE_SIZE } from './partition/work.ts';
import { CACHE_BYTES, Patients } from './patient/patients.ts';
import { WORK_LIMITS, type WorkLimits } from './work.ts';

interface Settings {
  limits: WorkLimits;
  cacheBytes: number;
  waveSize: number;
  journalSize: number;
  upkeep: UpkeepSettings;
}

/** A partition that this environment has not served for this long is dropped from its memory. */
const UNUSED_MS = 15 * MINUTE_MS;

/** The work of the `evaluate` Lambda. `evaluate` is the way of a reading, from top to bottom. */
export class Evaluator {
  private readonly reader: BatchReader;
  private readonly settings: Settings;
  private readonly lastUsedMs = new Map<number, number>();
  private environment: Environment | undefined;
  /** That of the last call that ended, since new memory takes longer to get than to fill. */
  private spareAuditWriter: AuditWriter | undefined;

  constructor(
    private readonly services: Services,
    {
      limits = WORK_LIMITS,
      cacheBytes = CACHE_BYTES,
      waveSize = WAVE_SIZE,
      journalSize = JOURNAL_SIZE,
      upkeep = UPKEEP,
      onDecoded,
    }: Partial<Settings> & Pick<BatchReader, 'onDecoded'> = {},
  ) {
    const { plan, telemetry } = services;
    this.settings = { limits, cacheBytes, waveSize, journalSize, upkeep };
    this.reader = {
      decoder: new Decoder(plan.input),
      onDecoded,
      isWanted: plan.topics.events ? () => true : usedBy(plan.program),
      relevantIn: relevantTo(plan.program),
      secret: new ControlSecret(services),
      telemetry,
    };
  }

  async evaluate(event: KinesisStreamEvent): Promise<KinesisStreamBatchResponse> {
    const { held, plan, telemetry, runtime } = this.services;
    const startedMs = runtime.stopwatch();
    const records = streamRecordsOf(event.Records);
    const [first] = records;
    if (!first) return { batchItemFailures: [] };

    // Decode the records into each patient's inputs, and divide the patients among their partitions.
    const batch = await Batch.read(records, this.reader, this.takeAuditWriter());
    const call = new Call(await this.open(), batch, first.shard);
    const works = this.divide(call);

    // A silence for the whole ward goes first, so that it holds for the alerts that follow it.
    const { lines: commandLines, unapplied } = await this.applyWardCommands(batch);

    // Apply the inputs to each patient's state, and decide who is paged. Nothing is stored or sent yet, unless
    // a page would have to wait for other patients to be read from the table.
    const applied = await Promise.all(works.map((work) => this.apply(work)));
    const commits = applied.flat();
    const read = works.filter((work) => commits.some((each) => each.work === work));

    // Commit, and then publish. Patients with a page go at once, with their audit lines in the outbox.
    // The others wait until their lines are in the audit trail, which saves writing them to the table.
    const routine = commits.filter(({ commit }) => !commit.isUrgent);
    const firstDoubtful = firstOf(
      works.flatMap((work) => [...work.setAside].flatMap((id) => work.waiting.get(id) ?? [])),
    );
    const isSure = (record: StreamRecord) => !firstDoubtful || record.sequence < firstDoubtful.sequence;
    const urgent = commits.filter(({ commit }) => commit.isUrgent).map((each) => this.commit(each, 'outbox'));
    const outcomes = routine.flatMap(({ commit }) => commit.outcomes);
    const audit = batch.audit.pack(
      commandLines.concat(auditOf(outcomes, batch.receiptsOf(isSure))),
      effortFor(records),
    );
    try {
      await held.archivePacked(AUDIT_PREFIX, audit).finally(() => Promise.all(urgent));
      await Promise.all(routine.map((each) => this.commit(each, 'trail')));
    } finally {
      await Promise.all(works.map((work) => work.awaitSends()));
    }

    // A patient with much to evaluate, or with a record at fault, comes after all of those pages.
    await runSetAside(works, batch.patients.keys());

    // Records from the first one left undone will come again, and get their dead letters and receipts then.
    const undone = works.flatMap(({ waiting }) => [...waiting.values()].flat());
    const retry = firstOf([
      ...undone,
      ...unapplied,
      ...(batch.firstUnread ? [{ record: batch.firstUnread }] : []),
    ]);
    const isDone = (record: StreamRecord) => !retry || record.sequence < retry.sequence;
    const deadLetters = batch.deadLettersOf(isDone);
    const lastReceipts = firstDoubtful ? batch.receiptsOf((record) => !isSure(record) && isDone(record)) : [];
    await Promise.all([
      held.archive(DEAD_LETTER_PREFIX, deadLetters),
      held.archivePacked(AUDIT_PREFIX, batch.audit.pack(lastReceipts, 'thorough')),
      batch.postponed.length > 0 && held.hold('stream', packMessages(batch.postponed)),
      ...read.map((work) => this.finish(work)),
    ]);
    if (read.length === works.length) await this.publishHeartbeat(batch.heartbeats.findLast(isDone));
    telemetry.count('psdl.records.rejected', deadLetters.length);
    telemetry.count('psdl.events.unbound', batch.unboundCount);
    telemetry.time('psdl.watermark.lag', runtime.now() - first.arrivalMs);
    if (!batch.audit.isLarge) this.spareAuditWriter = batch.audit;

    // On a shard with a steady flow, the next batch is given a moment to fill.
    const waitMs = leastDurationMs(records) - (runtime.stopwatch() - startedMs);
    if (waitMs > 0 && !retry && plan.stream.batchWindowMs === 0) await runtime.sleep(waitMs);
    return { batchItemFailures: retry ? [{ itemIdentifier: retry.sequenceNumber }] : [] };
  }

  private takeAuditWriter(): AuditWriter {
    const writer = this.spareAuditWriter ?? new AuditWriter(this.reader.decoder.signals);
    this.spareAuditWriter = undefined;
    writer.clear();
    return writer;
  }

  private async open(): Promise<Environment> {
    if (this.environment) return this.environment;
    const { services, settings, reader } = this;
    const { plan, clients, resources, runtime } = services;
    const wanted = { count: plan.stream.shards, journalSize: settings.journalSize };
    const partitions = await Partitions.openOrCreate(
      clients.dynamodb,
      resources.table,
      wanted,
      runtime.now(),
    );
    const steps = {
      plan,
      layout: layOut(plan.program),
      signals: reader.decoder.signals,
      isUsed: usedBy(plan.program),
    };
    const patients = new Patients(partitions, steps, runtime, plan.stream.retentionMs, settings.cacheBytes);
    const upkeep = new Upkeep(services, patients, settings.upkeep);
    this.environment = {
      services,
      patients,
      upkeep,
      secret: reader.secret,
      limits: settings.limits,
      waveSize: settings.waveSize,
      rules: fingerprintOf(plan),
      steps,
    };
    return this.environment;
  }

  private divide(call: Call): PartitionWork[] {
    const { partitions } = call.patients;
    const { tick } = call.batch;
    const nowMs = this.services.runtime.now();
    const works = new Map<Partition, PartitionWork>();
    const workOn = (partition: Partition) => {
      const work = works.get(partition) ?? new PartitionWork(call, partition);
      works.set(partition, work);
      return work;
    };
    for (const [patientId, inputs] of call.batch.patients)
      workOn(partitions.of(patientId)).add(patientId, inputs);
    if (tick)
      for (const index of tick.partitions(partitions.partitioning))
        workOn(partitions.at(index)).tick = new PartitionTick(tick, index);
    for (const { index } of works.keys()) this.lastUsedMs.set(index, nowMs);
    for (const [index, usedMs] of this.lastUsedMs) if (nowMs - usedMs > UNUSED_MS) partitions.close(index);
    return [...works.values()];
  }

  private async applyWardCommands({
    wardCommands,
    audit,
  }: Batch): Promise<{ lines: Span[]; unapplied: Batch['wardCommands'] }> {
    const { wardSilences, runtime, telemetry } = this.services;
    const lines: Span[] = [];
    for (const [index, { command, record }] of wardCommands.entries()) {
      try {
        const entry = await applyWardCommand(command, wardSilences, runtime.now());
        if (entry)
          lines.push(
            audit.addLine(
              auditLine(entry.type, {
                ...entry,
                ...positionOf(record),
                processed_at: isoTime(runtime.now()),
              }),
            ),
          );
      } catch (error) {
        telemetry.failure('applying a command for the ward', error);
        if (!isFault(error)) return { lines, unapplied: wardCommands.slice(index) };
      }
    }
    return { lines, unapplied: [] };
  }

  /** Gives no commit when the partition cannot be read. Its records then wait for the next call. */
  private async apply(work: PartitionWork): Promise<{ work: PartitionWork; commit: PendingCommit }[]> {
    try {
      const commits = await work.apply((commit) => this.commit({ work, commit }, 'outbox'));
      return commits.map((commit) => ({ work, commit }));
    } catch (error) {
      this.services.telemetry.failure('reading a partition', error);
      work.setAside.clear();
      return [];
    }
  }

  /** If the entry itself is at fault, each patient is tried alone, which finds the one who is the cause. */
  private async commit(
    { work, commit }: { work: PartitionWork; commit: PendingCommit },
    auditPlace: AuditPlace,
  ): Promise<void> {
    try {
      await work.commitAndPublish(commit, auditPlace);
    } catch (error) {
      this.services.telemetry.failure('committing a batch', error);
      work.hasFailedCommit = isFault(error);
      if (work.hasFailedCommit) for (const { state } of commit.outcomes) work.setAside.add(state.patientId);
      else work.setAside.clear();
    }
  }

  private async finish(work: PartitionWork): Promise<void> {
    const { telemetry } = this.services;
    await work.call.upkeep.runIfDue(work).catch((error) => telemetry.failure('tidying the journal', error));
    await work.finish().catch((error) => telemetry.failure('recording what was sent', error));
  }

  /** A heartbeat is stored and published as a message would be. If that fails, its absence tells. */
  private async publishHeartbeat(record: StreamRecord | undefined): Promise<void> {
    if (!record) return;
    const { held, plan, telemetry } = this.services;
    const { shardId, arrivalMs } = record;
    const body = JSON.stringify({ shardId, arrivalMs, fingerprint: fingerprintOf(plan) } satisfies Heartbeat);
    await held
      .hold(`topic/${HEARTBEAT_TOPIC}`, packMessages([{ body }]))
      .then((item) => held.send(item, 'evaluate'))
      .catch((error) => telemetry.failure('publishing a heartbeat', error));
  }
}

/** The earliest record among some inputs. A shard's tick does not count, since another follows it soon. */
function firstOf(
  inputs: readonly { record: StreamRecord; isShardTick?: boolean }[],
): StreamRecord | undefined {
  let first: StreamRecord | undefined;
  for (const { record, isShardTick } of inputs)
    if (!isShardTick && (!first || record.sequence < first.sequence)) first = record;
  return first;
}
