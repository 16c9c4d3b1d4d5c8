import { gzipSync } from 'node:zlib';
import type { KinesisClient } from '@aws-sdk/client-kinesis';
import type { Decoder } from '../ingest/decoder.ts';
import type { Decoded } from '../ingest/intake.ts';
import { MAX_UNPACKED_BYTES } from '../ingest/limits.ts';
import { Refusal } from '../ingest/refusal.ts';
import { isControl } from './control.ts';
import { MAX_RECORD_BYTES, type OutboundRecord, putRecords } from './producer.ts';

/** Spreads unreadable records no further than one shard. */
export const NO_PATIENT = 'no-patient';

/** Gzips a message that is too large for Kinesis as it is. */
export function recordOf(data: Buffer, patientId: string | undefined): OutboundRecord | Refusal {
  const packed = data.length > MAX_RECORD_BYTES && data.length <= MAX_UNPACKED_BYTES ? gzipSync(data) : data;
  if (packed.length <= MAX_RECORD_BYTES) return { partitionKey: patientId ?? NO_PATIENT, data: packed };
  return new Refusal(
    'too_large',
    `${data.length} bytes do not fit a Kinesis record, even gzipped: send smaller messages`,
  );
}

/** The ways in only forward: a message goes on the stream whole, under its first patient. */
export class Forwarder {
  constructor(
    private readonly client: KinesisClient,
    private readonly stream: string,
    private readonly decoder: Decoder,
  ) {}

  /** Resolves once Kinesis has it, with what `evaluate` will read in it. A refusal was not sent. */
  async forward(data: Buffer, arrivalMs: number): Promise<Decoded | Refusal> {
    const prepared = this.prepare(data, arrivalMs);
    if (prepared instanceof Refusal) return prepared;
    await putRecords(this.client, this.stream, [prepared.record], 4);
    return prepared.decoded;
  }

  prepare(data: Buffer, arrivalMs: number): { record: OutboundRecord; decoded: Decoded } | Refusal {
    if (isControl(data)) return new Refusal('unauthorized', 'a feed cannot send control records');
    const decoded = this.decoder.decode(data, arrivalMs);
    const record = recordOf(data, decoded.patientId);
    return record instanceof Refusal ? record : { record, decoded };
  }
}
