import type { AuditWriter, Span } from '../audit/lines/writer.ts';
import type { Telemetry } from '../aws/telemetry.ts';
import type { WardEvent } from '../domain/events.ts';
import { isTestPatient, type TestStep } from '../domain/test-patient.ts';
import type { Decoder } from '../ingest/decoder.ts';
import { type Decoded, type Skip, unused } from '../ingest/intake.ts';
import { MAX_UNPACKED_BYTES } from '../ingest/limits.ts';
import { Rejection } from '../ingest/rejection.ts';
import type { Message } from '../outbox/outbox.ts';
import type { Command } from '../paging/commands.ts';
import { type Control, decodeControl, isControl, verifyCommand, WARD_ID } from '../stream/control.ts';
import { deadLetterOf, fingerprintOfEvent, unwrapRedriven } from '../stream/dead-letter.ts';
import type { StreamRecord } from '../stream/record.ts';
import { ShardTick } from '../timers/ticks.ts';
import type { ControlSecret } from './control-secret.ts';
import { causeOf, Outage, rejectionFor } from './faults.ts';

/** What one record holds for one patient. */
export type Input = { record: StreamRecord } & (
  | { type: 'events'; events: WardEvent[] }
  | { type: 'command'; command: Command }
  | TestStep
  /** Time has passed up to `readToMs`. A tick for one patient vouches for no time, and only has them looked at. */
  | { type: 'tick'; isShardTick: boolean; readToMs: number }
  | Extract<Control, { type: 'membership' | 'absorb' }>
);

export interface BatchReader {
  decoder: Decoder;
  onDecoded?: ((decoded: Decoded, arrivalMs: number) => void) | undefined;
  isWanted: (event: WardEvent) => boolean;
  relevantIn: (events: WardEvent[]) => WardEvent[];
  secret: ControlSecret;
  telemetry: Telemetry;
}

/** The audit line of a record of data, whatever it held. */
export interface Receipt extends Span {
  record: StreamRecord;
}

const MAX_LISTED = 100;

/** Past either, the rest of a batch is left for the next call, so that memory and time stay bounded. */
const MAX_BATCH_FINDINGS = 50_000;
const MAX_BATCH_BYTES = 16 * 1024 * 1024;

/** A batch of one shard, decoded and sorted by what becomes of each record. */
export class Batch {
  readonly patients = new Map<string, Input[]>();
  readonly wardCommands: { command: Command; record: StreamRecord }[] = [];
  /** Commands that cannot be verified just now. They go round again, so as not to block the shard. */
  readonly postponed: Message[] = [];
  readonly heartbeats: StreamRecord[] = [];
  /** The last of the shard's ticks, which stands for them all. */
  tick: ShardTick | undefined;
  /** Set when the batch was too large to be read in one call. */
  firstUnread: StreamRecord | undefined;
  unboundCount = 0;
  private readonly rejections = new Map<StreamRecord, Rejection[]>();
  /** For a record that was rejected in part, the fingerprints of the events that were not. */
  private readonly accepted = new Map<StreamRecord, string[]>();
  private readonly receipts: Receipt[] = [];
  private findingCount = 0;
  private sizeBytes = 0;

  private constructor(
    private readonly reader: BatchReader,
    /** It has the receipts, and takes the call's other audit lines too. */
    readonly audit: AuditWriter,
  ) {}

  static async read(
    records: readonly StreamRecord[],
    reader: BatchReader,
    audit: AuditWriter,
  ): Promise<Batch> {
    const batch = new Batch(reader, audit);
    for (const record of records) {
      if (batch.findingCount >= MAX_BATCH_FINDINGS || batch.sizeBytes >= MAX_BATCH_BYTES) {
        batch.firstUnread = record;
        break;
      }
      try {
        if (isControl(record.data)) await batch.addControl(record);
        else batch.addData(record);
      } catch (error) {
        reader.telemetry.failure('reading a record', causeOf(error));
        if (error instanceof Outage)
          batch.postponed.push({ body: record.data.toString(), group: record.partitionKey });
        else batch.reject(record, rejectionFor(error));
      }
    }
    return batch;
  }

  receiptsOf(isChosen: (record: StreamRecord) => boolean): Receipt[] {
    return this.receipts.filter(({ record }) => isChosen(record));
  }

  deadLettersOf(isChosen: (record: StreamRecord) => boolean): string[] {
    return [...this.rejections]
      .filter(([record]) => isChosen(record))
      .map(([record, rejections]) => deadLetterOf(record, rejections, this.accepted.get(record)));
  }

  /** Dead-letters a record so that a redrive takes all of it again. */
  rejectWhole(record: StreamRecord, rejection: Rejection): void {
    this.reject(record, rejection);
    this.accepted.delete(record);
  }

  private addData(record: StreamRecord): void {
    const { decoder, isWanted, relevantIn } = this.reader;
    const redriven = unwrapRedriven(record.data);
    const arrivalMs = Math.min(record.arrivalMs, redriven?.arrivalMs ?? Infinity);
    const decoded = decoder.decode(redriven?.data ?? record.data, arrivalMs);
    if (!redriven) this.reader.onDecoded?.(decoded, arrivalMs);
    const { refusals: rejections, skips } = decoded;
    const earlier = redriven && new Set(redriven.taken);
    const events = earlier
      ? decoded.events.filter((event) => !earlier.has(fingerprintOfEvent(event)))
      : decoded.events;
    this.findingCount += decoded.events.length + rejections.length + skips.length;
    // What was unpacked and then rejected for its size took as long as the largest record does.
    this.sizeBytes += rejections[0]?.cause === 'too_large' ? MAX_UNPACKED_BYTES : decoded.sizeBytes;
    if (rejections.length > 0) this.accepted.set(record, events.filter(isWanted).map(fingerprintOfEvent));
    for (const rejection of rejections) this.reject(record, rejection);
    const relevant = relevantIn(events);
    const activity = relevant === events ? [] : relevant.filter(({ kind }) => kind === 'activity');
    const patientId = events[0]?.patientId;
    // Nearly every record is about one patient, and holds only what the rules use.
    if (
      patientId !== undefined &&
      relevant === events &&
      events.every((event) => event.patientId === patientId)
    )
      this.addInput(patientId, { type: 'events', record, events });
    else this.addEvents(record, activity.length === 0 ? events : [...events, ...activity], skips);
    for (const { reason } of skips) if (reason === 'unbound') this.unboundCount++;
    const { start, end } = this.audit.addReceipt(
      record,
      events.length,
      detailsOf(events, rejections.length, skips),
    );
    this.receipts.push({ start, end, record });
  }

  /** Sorts a record's events by patient. Those that are not wanted go to `skips`. */
  private addEvents(record: StreamRecord, events: readonly WardEvent[], skips: Skip[]): void {
    for (const event of events) {
      if (!this.reader.isWanted(event)) {
        skips.push(unused(event));
        continue;
      }
      const last = this.patients.get(event.patientId)?.at(-1);
      if (last?.record === record && last.type === 'events') last.events.push(event);
      else this.addInput(event.patientId, { type: 'events', record, events: [event] });
    }
  }

  /** Throws when the control secret cannot be had. That is an outage, and no fault of the record. */
  private async addControl(record: StreamRecord): Promise<void> {
    const control = decodeControl(record.data);
    if (control instanceof Rejection) this.reject(record, control);
    else if (control.type === 'heartbeat') this.heartbeats.push(record);
    else if (control.type === 'tick') this.addTick(control, record);
    else if (control.type !== 'command') this.addInput(control.patientId, { ...control, record });
    else {
      const command = verifyCommand(control, record.arrivalMs, await this.reader.secret.get());
      if (command instanceof Rejection) this.reject(record, command);
      else if (command.type === 'test') this.addTestStep(command, record);
      else if (command.patientId === null) this.wardCommands.push({ command, record });
      else this.addInput(command.patientId, { type: 'command', record, command });
    }
  }

  private addTestStep(step: TestStep, record: StreamRecord): void {
    if (isTestPatient(step.patientId)) this.addInput(step.patientId, { ...step, record });
    else this.reject(record, new Rejection('unauthorized', 'a test cannot be run on a real patient'));
  }

  private addTick(
    { patientId, shards, partition }: Extract<Control, { type: 'tick' }>,
    record: StreamRecord,
  ): void {
    const { tick } = this;
    if (shards) {
      const askedBy = new Set([...(tick?.askedBy ?? []), ...(partition === undefined ? [] : [partition])]);
      this.tick = ShardTick.of(record, shards, askedBy, !!tick?.isRegular || partition === undefined) ?? tick;
    } else if (patientId !== WARD_ID)
      this.addInput(patientId, { type: 'tick', record, isShardTick: false, readToMs: -Infinity });
  }

  private reject(record: StreamRecord, rejection: Rejection): void {
    const earlier = this.rejections.get(record);
    if (earlier) earlier.push(rejection);
    else this.rejections.set(record, [rejection]);
  }

  private addInput(patientId: string, input: Input): void {
    const inputs = this.patients.get(patientId);
    if (inputs) inputs.push(input);
    else this.patients.set(patientId, [input]);
  }
}

/** What a receipt has to tell beside its count of events, if anything. */
function detailsOf(
  events: readonly WardEvent[],
  refused: number,
  skips: readonly Skip[],
): object | undefined {
  if (refused === 0 && skips.length === 0 && events.every(({ origin }) => origin === undefined))
    return undefined;
  const origins = [...new Set(events.map(({ origin }) => origin))].filter((origin) => origin !== undefined);
  const skipped = [...new Set(skips.map(({ reason, name }) => `${reason}: ${name}`))];
  return {
    ...(refused > 0 && { refused }),
    ...(skipped.length > 0 && { skipped: skipped.slice(0, MAX_LISTED) }),
    ...(origins.length > 0 && {
      origins: origins.slice(0, MAX_LISTED).map(({ system, facility, messageId, messageType }) => ({
        source: system,
        facility,
        message_id: messageId,
        message_type: messageType,
      })),
    }),
  };
}
