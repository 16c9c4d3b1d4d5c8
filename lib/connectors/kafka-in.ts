import type { MSKEvent, SelfManagedKafkaEvent } from 'aws-lambda';
import { Decoder } from '../ingest/decoder.ts';
import { Refusal } from '../ingest/refusal.ts';
import { deadLetterOf } from '../pipeline/dead-letter.ts';
import { Forwarder } from '../pipeline/forwarder.ts';
import { type OutboundRecord, putRecords } from '../pipeline/producer.ts';
import type { Services } from '../pipeline/services.ts';
import { storeDeadLetters } from './dead-letters.ts';

export type KafkaEvent = Pick<MSKEvent | SelfManagedKafkaEvent, 'records'>;

/** Lambda commits a batch's offsets only when this returns, and so only once Kinesis has it all. */
export class KafkaIn {
  private readonly forwarder: Forwarder;

  constructor(private readonly services: Services) {
    this.forwarder = new Forwarder(
      services.clients.kinesis,
      services.resources.stream,
      new Decoder(services.plan.input),
    );
  }

  async forward(event: KafkaEvent): Promise<void> {
    const { clients, resources, runtime } = this.services;
    const arrivalMs = runtime.now();
    const [records, letters]: [OutboundRecord[], string[]] = [[], []];
    for (const { topic, partition, offset, value } of Object.values(event.records).flat()) {
      // A tombstone has no value.
      if (!value) continue;
      const data = Buffer.from(value, 'base64');
      const prepared = this.forwarder.prepare(data, arrivalMs);
      const place = {
        shardId: `kafka:${topic}-${partition}`,
        sequenceNumber: String(offset),
        partitionKey: topic,
      };
      if (prepared instanceof Refusal) letters.push(deadLetterOf({ ...place, arrivalMs, data }, [prepared]));
      else records.push(prepared.record);
    }
    await putRecords(clients.kinesis, resources.stream, records);
    await storeDeadLetters(this.services, letters);
  }
}
