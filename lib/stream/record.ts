import { hash } from 'node:crypto';
import type { KinesisStreamRecord } from 'aws-lambda';
import { SECOND_MS } from '../primitives/duration.ts';

export interface StreamRecord {
  /** Names the stream too, since sequence numbers of another stream do not compare. */
  shard: string;
  shardId: string;
  sequenceNumber: string;
  sequence: bigint;
  partitionKey: string;
  arrivalMs: number;
  data: Buffer;
}

/** The most that Kinesis takes on one shard. */
export const SHARD_RECORDS_A_SECOND = 1000;

/**
 * Only a shard that is behind fills a batch. It then catches up sooner with large ones, since a commit and each
 * patient's step serve several seconds of records. This many sets of vitals take half of Lambda's 6 MB.
 */
export const STREAM_BATCH_SIZE = 5 * SHARD_RECORDS_A_SECOND;

/** A shard's name is this many characters for the stream, and then the shard's number, unless that is 0. */
const STREAM_CHARACTERS = 4;

/** Takes a shard's id or its name. */
export function shardNumberOf(shard: string): number {
  return Number(shard.slice(shard.startsWith('shardId-') ? 'shardId-'.length : STREAM_CHARACTERS));
}

/** The name of another shard of the same stream. */
export function siblingShard(shard: string, number: number): string {
  return shard.slice(0, STREAM_CHARACTERS) + (number === 0 ? '' : number);
}

export function streamRecordsOf(records: readonly KinesisStreamRecord[]): StreamRecord[] {
  const streamArn = records[0]?.eventSourceARN.split('/consumer/')[0] ?? '';
  const stream = hash('sha256', streamArn, 'base64url').slice(0, STREAM_CHARACTERS);
  let [shardId, shard, prefix] = ['', '', ':'];
  return records.map(({ eventID, kinesis }) => {
    if (!eventID.startsWith(prefix)) {
      [shardId = ''] = eventID.split(':');
      [shard, prefix] = [siblingShard(stream, shardNumberOf(shardId)), `${shardId}:`];
    }
    return {
      shard,
      shardId,
      sequenceNumber: kinesis.sequenceNumber,
      sequence: BigInt(kinesis.sequenceNumber),
      partitionKey: kinesis.partitionKey,
      arrivalMs: Math.round(kinesis.approximateArrivalTimestamp * SECOND_MS),
      data: Buffer.from(kinesis.data, 'base64'),
    };
  });
}

export function positionOf({ shardId, sequenceNumber }: Pick<StreamRecord, 'shardId' | 'sequenceNumber'>) {
  return { shard_id: shardId, sequence_number: sequenceNumber };
}
