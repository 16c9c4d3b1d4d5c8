import { AuditWriter } from '../../../lib/audit/lines/writer.ts';
import { AUDIT_PREFIX, DEAD_LETTER_PREFIX } from '../../../lib/aws/resources.ts';
import { usedBy } from '../../../lib/domain/relevant-events.ts';
import { layOut } from '../../../lib/engine/layout.ts';
import { Batch } from '../../../lib/evaluate/batch.ts';
import { Evaluator } from '../../../lib/evaluate/evaluator.ts';
import { PatientState } from '../../../lib/evaluate/patient/patient-state.ts';
import { Step } from '../../../lib/evaluate/patient/step.ts';
import { StepOutput } from '../../../lib/evaluate/patient/step-output.ts';
import { Meter, WORK_LIMITS } from '../../../lib/evaluate/work.ts';
import { withoutSent, withUnsent } from '../../../lib/outbox/outbox.ts';
import { packedForItem, packedParcel } from '../../../lib/outbox/parcels.ts';
import { patientKey } from '../../../lib/state/keys.ts';
import { logsOf } from '../../../lib/state/snapshots/history-log.ts';
import { hasUnsent, OUTBOX } from '../../../lib/state/snapshots/logs.ts';
import { contentsOf } from '../../../lib/state/stored-state.ts';
import { encodeControl } from '../../../lib/stream/control.ts';
import { putRecords } from '../../../lib/stream/producer.ts';
import { streamRecordsOf } from '../../../lib/stream/record.ts';

const OUTBOX_GRACE_MS = 10_000;

/**
 * The `evaluate` and `wake` of a release with format 1: one conditional write for each patient, which holds
 * their stream positions, outbox and due time. It has today's engine, so that the same results are expected
 * of it. The upgrade suite runs the released code itself.
 */
export class Format1Lambda {
  constructor(private readonly services) {
    const { plan } = services;
    this.reader = new Evaluator(services).reader;
    const { signals } = this.reader.decoder;
    this.rules = { plan, signals, layout: layOut(plan.program), isUsed: usedBy(plan.program) };
  }

  async evaluate({ Records }) {
    const { held, telemetry } = this.services;
    const records = streamRecordsOf(Records);
    const batch = await Batch.read(records, this.reader, new AuditWriter(this.rules.signals));
    const failed = new Set();
    const apply = ([patientId, inputs]) =>
      this.apply(patientId, inputs, batch.audit).catch((error) => {
        telemetry.failure('evaluating a patient in format 1', error);
        for (const { record } of inputs) failed.add(record);
      });
    await Promise.all([...batch.patients].map(apply));
    const retry = records.find((record) => failed.has(record));
    const isDone = (record) => !retry || record.sequence < retry.sequence;
    await held.archivePacked(AUDIT_PREFIX, batch.audit.pack(batch.receiptsOf(isDone), 'quick'));
    await held.archive(DEAD_LETTER_PREFIX, batch.deadLettersOf(isDone));
    return { batchItemFailures: retry ? [{ itemIdentifier: retry.sequenceNumber }] : [] };
  }

  async sweep() {
    const { store, runtime, clients, resources } = this.services;
    for (const key of await store.dueKeys(0, runtime.now())) {
      const { head } = await this.flush(await this.load(key));
      if (head.wakeMs === null) continue;
      const data = Buffer.from(encodeControl({ type: 'tick', patientId: head.patientId }));
      const keys = new Set(head.shards.map((shard) => shard.key ?? head.patientId));
      const ticks = [...keys].map((partitionKey) => ({ partitionKey, data }));
      await putRecords(clients.kinesis, resources.stream, ticks, 3, runtime.sleep);
    }
  }

  private async apply(patientId, given, writer) {
    const { runtime } = this.services;
    const base = await this.load(patientKey(patientId));
    const isApplied = ({ record }) =>
      base.head.shards.some(({ shard, sequence }) => shard === record.shard && sequence >= record.sequence);
    const isOnOneShard = base.head.shards.every(({ key }) => key === null);
    const inputs = given
      .filter((input) => !isApplied(input))
      .map((input) =>
        input.type === 'tick' && isOnOneShard ? { ...input, readToMs: input.record.arrivalMs } : input,
      );
    if (inputs.every(({ type }) => type === 'tick' && base.head.wakeMs === null)) return this.flush(base);
    const state = new PatientState(this.rules, patientId, base);
    state.begin();
    const output = new StepOutput(patientId, new Meter(WORK_LIMITS.record, runtime.stopwatch));
    const context = { ...this.rules, nowMs: runtime.now(), wardSilences: async () => [] };
    const wakeMs = await new Step(context, state, output).run(inputs);
    for (const { record } of inputs) {
      const own = state.shards.find(({ shard }) => shard === record.shard);
      if (own) own.sequence = record.sequenceNumber;
      else
        state.shards = [...state.shards, { shard: record.shard, sequence: record.sequenceNumber, key: null }];
    }
    const histories = logsOf(state.patient.history.namedSeries());
    const saved = { ...state.save(), idleClock: wakeMs && state.idleClock };
    const next = contentsOf(saved, patientId, wakeMs && Math.ceil(wakeMs), histories);
    const token = runtime.newToken();
    const stamp = {
      record: inputs.at(-1).record,
      commit: `${base.version + 1}/${token}`,
      processedMs: context.nowMs,
      durationMs: 0,
    };
    const audit = packedParcel(
      AUDIT_PREFIX,
      writer.pack([writer.addStep(patientId, output.lines, stamp)], 'quick'),
    );
    let logs = new Map([
      ...(wakeMs === null ? [] : next.logs),
      ...[...base.logs].filter(([name]) => name.startsWith(OUTBOX)),
    ]);
    for (const parcel of [...output.parcels, ...audit])
      logs = withUnsent(logs, parcel.channel, packedForItem([parcel]));
    const item = await this.write(base, next.head, logs, token);
    return item ? this.flush(item) : this.apply(patientId, given, writer);
  }

  /** That release fails on a snapshot's fence as it does in an outage. */
  private async load(key) {
    const { store } = this.services;
    const { item, garbage } = await store.load(key);
    if (item.journalNumber !== null) throw new TypeError('pointers is not iterable');
    await store.deleteChunks(key, garbage);
    return item;
  }

  private async flush(item) {
    const { held, runtime } = this.services;
    const progress = await held.parts.sender.send(item.logs);
    if (progress.length === 0) return item;
    return (await this.write(item, item.head, withoutSent(item.logs, progress), runtime.newToken())) ?? item;
  }

  /** An item with neither state nor outbox keeps only its stream positions, until they expire. */
  private async write(base, head, logs, token) {
    const { store, runtime, plan } = this.services;
    const graceMs = hasUnsent(logs.keys()) ? runtime.now() + OUTBOX_GRACE_MS : Infinity;
    const dueMs = Math.min(head.wakeMs ?? Infinity, graceMs);
    const isRetired = dueMs === Infinity;
    const contents = isRetired
      ? { head: { ...head, patientId: null }, logs, dueMs: null, journalNumber: null }
      : { head, logs, dueMs, journalNumber: null };
    const expiresMs = isRetired ? runtime.now() + plan.stream.retentionMs : null;
    const stored = await store.commit(base, contents, token, expiresMs);
    await store.deleteChunks(base.key, stored?.garbage ?? []);
    return stored?.item;
  }
}
