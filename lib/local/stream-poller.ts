import { randomUUID } from 'node:crypto';
import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import {
  type _Record,
  GetRecordsCommand,
  GetShardIteratorCommand,
  type KinesisClient,
  ListShardsCommand,
  type Shard,
} from '@aws-sdk/client-kinesis';
import type { KinesisStreamBatchResponse, KinesisStreamEvent, KinesisStreamRecord } from 'aws-lambda';
import { backoffMs } from '../primitives/backoff.ts';
import { SECOND_MS } from '../primitives/duration.ts';
import { STREAM_BATCH_SIZE } from '../stream/record.ts';
import { REGION } from './description.ts';
import type { Emulators } from './emulators.ts';

const POLL_MS = SECOND_MS;
const GATHER_POLL_MS = 200;
const BACKOFF = { firstMs: 100, longestMs: 2 * SECOND_MS };
const MAX_PAYLOAD_BYTES = 6_000_000;

export interface StreamPollerOptions {
  client: KinesisClient;
  stream: string;
  invoke: (event: KinesisStreamEvent) => Promise<KinesisStreamBatchResponse>;
  /** How long records are gathered, from the first that is seen, unless the batch fills sooner. */
  batchWindowMs: number;
  /** With it, records are read as soon as they are put, as with enhanced fan-out. */
  puts: Emulators['events'] | undefined;
  /** Where to begin, instead of at the oldest record. */
  startMs: number | null;
  onError: (error: unknown) => void;
}

/**
 * Stands in for a Kinesis event source mapping: a batch at a time for each shard, parents before
 * children, retried without limit from the first record reported as failed, halved on an error.
 */
export class StreamPoller {
  /** For each shard, the last record that was handled. */
  readonly checkpoints = new Map<string, string>();
  /** Shards that take no more records. They are finished once all of theirs are handled. */
  private readonly closed = new Set<string>();
  private readonly finished = new Set<string>();
  private running: { stop: AbortController; loops: Promise<void>[] } | undefined;

  /** Each run has a new stream, whose sequence numbers do not compare with those in a savepoint. */
  private readonly arn = `arn:aws:kinesis:${REGION}:000000000000:stream/${randomUUID()}`;

  constructor(private readonly options: StreamPollerOptions) {}

  start(): void {
    if (this.running) return;
    this.running = { stop: new AbortController(), loops: [] };
    setMaxListeners(0, this.running.stop.signal);
    this.running.loops.push(this.watchShards(this.running.stop.signal, this.running.loops));
  }

  /** Like disabling the mapping: it keeps its checkpoints. */
  async stop(): Promise<void> {
    const { running } = this;
    this.running = undefined;
    running?.stop.abort();
    await Promise.all(running?.loops ?? []);
  }

  private async watchShards(signal: AbortSignal, loops: Promise<void>[]): Promise<void> {
    const { client, stream, onError } = this.options;
    const started = new Set(this.finished);
    const isReady = ({ ParentShardId, AdjacentParentShardId }: Shard) =>
      [ParentShardId, AdjacentParentShardId].every(
        (parent) => parent === undefined || this.finished.has(parent),
      );
    while (!signal.aborted) {
      const listed = await client.send(new ListShardsCommand({ StreamName: stream })).catch(onError);
      for (const { ShardId = '', SequenceNumberRange } of listed?.Shards ?? []) {
        if (SequenceNumberRange?.EndingSequenceNumber) this.closed.add(ShardId);
      }
      for (const { ShardId = '' } of listed?.Shards?.filter(isReady) ?? []) {
        if (!started.has(ShardId) && !signal.aborted) loops.push(this.readShard(ShardId, signal));
        started.add(ShardId);
      }
      await pause(POLL_MS, signal);
    }
  }

  private async readShard(shardId: string, signal: AbortSignal): Promise<void> {
    const { puts, onError } = this.options;
    let iterator: string | undefined;
    let [limit, failures] = [STREAM_BATCH_SIZE, 0];
    while (!signal.aborted) {
      const waiting = new AbortController();
      // Listening begins before the read, so that a put between the two is not missed.
      const wake = () => waiting.abort();
      puts?.once('put', wake);
      signal.addEventListener('abort', wake);
      try {
        const wasClosed = this.closed.has(shardId);
        iterator ??= await this.iteratorOf(shardId);
        const { Records = [], NextShardIterator } = await this.gather(iterator, limit, signal);
        if (signal.aborted) return;
        if (Records.length === 0) {
          if (!NextShardIterator) return void this.finished.add(shardId);
          // The same iterator again: kinesalite's next one can pass over a put that is under way.
          // A closed shard has no such put, and only the next iterator reaches its end.
          if (wasClosed) iterator = NextShardIterator;
          await pause(POLL_MS, waiting.signal);
          continue;
        }
        iterator = undefined;
        const { handled, isFailed } = await this.handle(shardId, Records).catch((error) => {
          limit = Math.ceil(Records.length / 2);
          throw error;
        });
        if (handled === Records.length) iterator = NextShardIterator;
        const hasReadAll = handled === Records.length && handled < limit && !wasClosed;
        [limit, failures] = [STREAM_BATCH_SIZE, isFailed && handled === 0 ? failures + 1 : 0];
        if (puts && hasReadAll) await pause(POLL_MS, waiting.signal);
      } catch (error) {
        iterator = undefined;
        if (error instanceof Error && error.name === 'ExpiredIteratorException') continue;
        if (!signal.aborted) onError(error);
        failures++;
      } finally {
        puts?.off('put', wake);
        signal.removeEventListener('abort', wake);
      }
      if (failures > 0) await pause(backoffMs(BACKOFF, failures, Math.random), signal);
    }
  }

  private async gather(iterator: string | undefined, limit: number, signal: AbortSignal) {
    const { client, batchWindowMs } = this.options;
    const read = (ShardIterator: string | undefined, Limit: number) =>
      client.send(new GetRecordsCommand({ ShardIterator, Limit }));
    let { Records = [], NextShardIterator } = await read(iterator, limit);
    const endMs = Date.now() + batchWindowMs;
    const isOpen = () => Records.length > 0 && Records.length < limit && Date.now() < endMs;
    while (isOpen() && NextShardIterator && !signal.aborted) {
      await pause(Math.max(0, Math.min(GATHER_POLL_MS, endMs - Date.now())), signal);
      const more = await read(NextShardIterator, limit - Records.length);
      if (!more.Records?.length) continue;
      Records = [...Records, ...more.Records];
      NextShardIterator = more.NextShardIterator;
    }
    return { Records, NextShardIterator };
  }

  private async handle(shardId: string, records: _Record[]): Promise<{ handled: number; isFailed: boolean }> {
    const batch: KinesisStreamRecord[] = [];
    let sizeBytes = 0;
    for (const record of records.map((each) => lambdaRecordOf(each, shardId, this.arn))) {
      sizeBytes += record.kinesis.data.length + 500;
      if (batch.length > 0 && sizeBytes > MAX_PAYLOAD_BYTES) break;
      batch.push(record);
    }
    const { batchItemFailures } = await this.options.invoke({ Records: batch });
    const failed = batch.findIndex(({ kinesis }) =>
      batchItemFailures.some(({ itemIdentifier }) => itemIdentifier === kinesis.sequenceNumber),
    );
    if (failed < 0 && batchItemFailures.length > 0)
      throw new Error('The function reported a record that was not in its batch');
    const handled = failed < 0 ? batch.length : failed;
    const last = batch[handled - 1];
    if (last) this.checkpoints.set(shardId, last.kinesis.sequenceNumber);
    return { handled, isFailed: failed >= 0 };
  }

  private async iteratorOf(ShardId: string): Promise<string | undefined> {
    const StartingSequenceNumber = this.checkpoints.get(ShardId);
    const { startMs } = this.options;
    const Timestamp = StartingSequenceNumber || startMs === null ? undefined : new Date(startMs);
    const ShardIteratorType = StartingSequenceNumber
      ? 'AFTER_SEQUENCE_NUMBER'
      : Timestamp
        ? 'AT_TIMESTAMP'
        : 'TRIM_HORIZON';
    const command = new GetShardIteratorCommand({
      StreamName: this.options.stream,
      ShardId,
      ShardIteratorType,
      StartingSequenceNumber,
      Timestamp,
    });
    return (await this.options.client.send(command)).ShardIterator;
  }
}

export function pause(durationMs: number, signal: AbortSignal): Promise<void> {
  return sleep(durationMs, undefined, { signal }).catch(() => undefined);
}

function lambdaRecordOf(record: _Record, shardId: string, eventSourceARN: string): KinesisStreamRecord {
  const { Data = [], PartitionKey = '', SequenceNumber = '', ApproximateArrivalTimestamp } = record;
  return {
    awsRegion: REGION,
    eventID: `${shardId}:${SequenceNumber}`,
    eventName: 'aws:kinesis:record',
    eventSource: 'aws:kinesis',
    eventSourceARN,
    eventVersion: '1.0',
    invokeIdentityArn: '',
    kinesis: {
      kinesisSchemaVersion: '1.0',
      partitionKey: PartitionKey,
      sequenceNumber: SequenceNumber,
      data: Buffer.from(Data).toString('base64'),
      approximateArrivalTimestamp: (ApproximateArrivalTimestamp?.getTime() ?? Date.now()) / SECOND_MS,
    },
  };
}
