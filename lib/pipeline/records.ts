import { hash } from 'node:crypto';
import type { KinesisStreamRecord } from 'aws-lambda';
import type { Decoder } from '../ingest/decoder.ts';
import { type Skip, unused } from '../ingest/intake.ts';
import { Refusal } from '../ingest/refusal.ts';
import { decodeText } from '../ingest/text.ts';
import type { Command } from '../paging/commands.ts';
import { isoTime, SECOND_MS } from '../psdl/duration.ts';
import type { WardEvent } from '../psdl/events.ts';
import { auditLine } from './archive.ts';
import { type Control, decodeControl, isControl, verifyCommand, WARD_ID } from './control.ts';
import type { Message } from './outbox.ts';

export interface StreamRecord {
  /** Names the stream too, since sequence numbers of another stream do not compare. */
  lane: string;
  shardId: string;
  sequenceNumber: string;
  sequence: bigint;
  partitionKey: string;
  arrivalMs: number;
  data: Buffer;
}

/** What one record holds for one patient. */
export type Input = { record: StreamRecord } & (
  | { type: 'events'; events: WardEvent[] }
  | { type: 'command'; command: Command }
  | Exclude<Control, { type: 'command' }>
);

const MAX_LISTED = 100;
const PREVIEW_BYTES = 4096;

export function streamRecordsOf(records: readonly KinesisStreamRecord[]): StreamRecord[] {
  const streamArn = records[0]?.eventSourceARN.split('/consumer/')[0] ?? '';
  const stream = hash('sha256', streamArn, 'base64url').slice(0, 4);
  return records.map(({ eventID, kinesis }) => {
    const [shardId = ''] = eventID.split(':');
    return {
      lane: stream + shardId.replace(/^shardId-0*/, ''),
      shardId,
      sequenceNumber: kinesis.sequenceNumber,
      sequence: BigInt(kinesis.sequenceNumber),
      partitionKey: kinesis.partitionKey,
      arrivalMs: Math.round(kinesis.approximateArrivalTimestamp * SECOND_MS),
      data: Buffer.from(kinesis.data, 'base64'),
    };
  });
}

export function positionOf({ shardId, sequenceNumber }: StreamRecord) {
  return { shard_id: shardId, sequence_number: sequenceNumber };
}

/** A batch, sorted by what becomes of each record. */
export class SortedBatch {
  readonly patients = new Map<string, Input[]>();
  readonly refused = new Map<StreamRecord, Refusal[]>();
  /** An audit line for each record of data, whatever it held. */
  readonly receipts: string[] = [];
  /** Commands that cannot be verified just now. They go round again, so as not to block the shard. */
  readonly postponed: Message[] = [];
  unboundCount = 0;

  constructor(
    private readonly decoder: Decoder,
    private readonly isWanted: (event: WardEvent) => boolean,
    private readonly controlSecret: () => Promise<string>,
  ) {}

  addData(record: StreamRecord): void {
    const { events, refusals, skips } = this.decoder.decode(record.data, record.arrivalMs);
    for (const refusal of refusals) this.refuse(record, refusal);
    for (const event of events) {
      if (!this.isWanted(event)) {
        skips.push(unused(event));
        continue;
      }
      const last = this.patients.get(event.patientId)?.at(-1);
      if (last?.record === record && last.type === 'events') last.events.push(event);
      else this.addInput(event.patientId, { type: 'events', record, events: [event] });
    }
    this.unboundCount += skips.filter(({ reason }) => reason === 'unbound').length;
    this.receipts.push(receiptOf(record, events, refusals.length, skips));
  }

  /** Throws when the control secret cannot be had. That is an outage, and no fault of the record. */
  async addControl(record: StreamRecord): Promise<void> {
    const control = decodeControl(record.data);
    if (control instanceof Refusal) this.refuse(record, control);
    else if (control.type !== 'command') this.addInput(control.patientId, { ...control, record });
    else {
      const command = verifyCommand(control, record.arrivalMs, await this.controlSecret());
      if (command instanceof Refusal) this.refuse(record, command);
      else this.addInput(command.patientId ?? WARD_ID, { type: 'command', record, command });
    }
  }

  async add(record: StreamRecord): Promise<void> {
    if (isControl(record.data)) await this.addControl(record);
    else this.addData(record);
  }

  refuse(record: StreamRecord, refusal: Refusal): void {
    const earlier = this.refused.get(record);
    if (earlier) earlier.push(refusal);
    else this.refused.set(record, [refusal]);
  }

  private addInput(patientId: string, input: Input): void {
    const inputs = this.patients.get(patientId);
    if (inputs) inputs.push(input);
    else this.patients.set(patientId, [input]);
  }
}

function receiptOf(
  record: StreamRecord,
  events: readonly WardEvent[],
  refused: number,
  skips: readonly Skip[],
): string {
  const origins = [...new Set(events.map(({ origin }) => origin))].filter((origin) => origin !== undefined);
  const skipped = [...new Set(skips.map(({ reason, name }) => `${reason}: ${name}`))];
  return auditLine('record', {
    ...positionOf(record),
    arrived_at: isoTime(record.arrivalMs),
    events: events.length,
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
  });
}

/** The record whole, with why. `preview` is its start as text, for people. */
export function deadLetterOf(record: StreamRecord, refusals: readonly Refusal[]): string {
  return auditLine('dead_letter', {
    ...positionOf(record),
    partition_key: record.partitionKey,
    arrived_at: isoTime(record.arrivalMs),
    cause: refusals[0]?.cause,
    problems: refusals.slice(0, MAX_LISTED),
    preview: decodeText(record.data.subarray(0, PREVIEW_BYTES)),
    data: record.data.toString('base64'),
  });
}
