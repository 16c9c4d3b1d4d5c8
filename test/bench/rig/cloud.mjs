import { hash } from 'node:crypto';
import { START_MS } from '../workloads.mjs';
import { Table } from './table.mjs';

export const VARIABLES = {
  STREAM_NAME: 'events',
  TABLE_NAME: 'state',
  BUCKET_NAME: 'audit',
  AUDIT_STREAM_NAME: 'audit',
  ALERTS_TOPIC_ARN: 'arn:aws:sns:us-east-1:000000000000:alerts',
  SWEEP_QUEUE_URL: 'http://127.0.0.1/000000000000/sweeps',
  CONTROL_SECRET: 'control',
};

/** Assumed, since nothing here has run on AWS: how long each call takes within a region. */
const LATENCY_MS = { GetItem: 5, Query: 5, PutItem: 10, DeleteItem: 10, PutObject: 40 };
const OTHER_LATENCY_MS = 20;
const BYTES_PER_EXTRA_MS = 20_000;

const FIREHOSE_ROUNDING_BYTES = 5 * 1024;
const MESSAGE_CHUNK_BYTES = 64 * 1024;
const HASH_SPACE = 2n ** 128n;

export const shardIdOf = (index) => `shardId-${String(index).padStart(12, '0')}`;

export const newUsage = () => ({
  calls: 0,
  invocations: 0,
  metricLines: 0,
  durationMs: 0,
  cpuMs: 0,
  readUnits: 0,
  writeUnits: 0,
  transferredBytes: 0,
  auditBytes: 0,
  firehoseBilledBytes: 0,
  objects: 0,
  snsRequests: 0,
  sqsRequests: 0,
  streamUnits: 0,
  streamBytes: 0,
  sets: 0,
  pages: 0,
});

const chunksOf = (input) => Math.ceil(JSON.stringify(input).length / MESSAGE_CHUNK_BYTES);

/**
 * AWS in memory, on a clock of the caller's, with all that it would bill counted for each Lambda.
 * Of a stream's shards it runs only the first.
 */
export class Cloud {
  nowMs = START_MS;
  sequence = 49n * 10n ** 54n;
  table = new Table();
  /** The first shard's records that have not been evaluated. */
  backlog = [];
  usage = { evaluate: newUsage(), wake: newUsage() };
  onPage = () => undefined;

  constructor(shards) {
    this.shards = shards;
  }

  resetUsage() {
    this.usage = { evaluate: newUsage(), wake: newUsage() };
  }

  isOnFirstShard(partitionKey, explicitHashKey) {
    return BigInt(explicitHashKey ?? `0x${hash('md5', partitionKey)}`) < this.#edge(1);
  }

  append(partitionKey, data, arrivalMs) {
    const sequenceNumber = String(this.#nextSequence());
    this.usage.evaluate.streamUnits += Math.ceil(data.length / 25_600);
    this.usage.evaluate.streamBytes += data.length;
    this.backlog.push({
      kinesis: {
        kinesisSchemaVersion: '1.0',
        partitionKey,
        sequenceNumber,
        data: Buffer.from(data).toString('base64'),
        approximateArrivalTimestamp: arrivalMs / 1000,
      },
      eventSource: 'aws:kinesis',
      eventVersion: '1.0',
      eventID: `${shardIdOf(0)}:${sequenceNumber}`,
      eventName: 'aws:kinesis:record',
      invokeIdentityArn: 'arn:aws:iam::000000000000:role/evaluate',
      awsRegion: 'us-east-1',
      eventSourceARN: 'arn:aws:kinesis:us-east-1:000000000000:stream/events',
    });
  }

  /** Applies a call at once. The caller is to hear the output, or the error, after `latencyMs`. */
  call(lambda, name, input) {
    const usage = this.usage[lambda];
    const service = name in this.table ? this.table : this;
    if (!(name in service)) throw new Error(`The benchmark's AWS does not serve ${name}`);
    usage.calls++;
    const beforeBytes = usage.transferredBytes;
    const answer = {};
    try {
      answer.output = service[name](input, usage);
    } catch (error) {
      if (!error.$metadata) throw error;
      answer.error = error;
    }
    const transferMs = (usage.transferredBytes - beforeBytes) / BYTES_PER_EXTRA_MS;
    return { ...answer, latencyMs: (LATENCY_MS[name] ?? OTHER_LATENCY_MS) + transferMs };
  }

  PutRecordBatch({ Records }, usage) {
    for (const { Data } of Records) {
      usage.auditBytes += Data.length;
      usage.transferredBytes += Data.length;
      usage.firehoseBilledBytes += Math.ceil(Data.length / FIREHOSE_ROUNDING_BYTES) * FIREHOSE_ROUNDING_BYTES;
    }
    return { FailedPutCount: 0, RequestResponses: Records.map(() => ({ RecordId: 'id' })) };
  }

  PutObject({ Key, Body }, usage) {
    if (!Key.startsWith('audit/'))
      throw new Error(`The workload was meant to be valid, but ${Key} was written`);
    usage.objects++;
    usage.auditBytes += Body.length;
    return {};
  }

  Publish(input, usage) {
    usage.snsRequests += chunksOf(input);
    this.#notePage(input.TopicArn, input.Message, usage);
    return { MessageId: 'id' };
  }

  PublishBatch(input, usage) {
    usage.snsRequests += chunksOf(input);
    for (const { Message } of input.PublishBatchRequestEntries)
      this.#notePage(input.TopicArn, Message, usage);
    return { Successful: input.PublishBatchRequestEntries.map(({ Id }) => ({ Id })), Failed: [] };
  }

  SendMessage(input, usage) {
    usage.sqsRequests += chunksOf(input);
    return {};
  }

  PutRecord({ PartitionKey, ExplicitHashKey, Data }) {
    if (this.isOnFirstShard(PartitionKey, ExplicitHashKey)) this.append(PartitionKey, Data, this.nowMs);
    return { SequenceNumber: String(this.sequence) };
  }

  PutRecords({ Records }) {
    return { FailedRecordCount: 0, Records: Records.map((record) => this.PutRecord(record)) };
  }

  ListShards() {
    const Shards = Array.from({ length: this.shards }, (_, index) => ({
      ShardId: shardIdOf(index),
      HashKeyRange: {
        StartingHashKey: String(this.#edge(index)),
        EndingHashKey: String(this.#edge(index + 1) - 1n),
      },
      SequenceNumberRange: { StartingSequenceNumber: '1' },
    }));
    return { Shards };
  }

  GetSecretValue() {
    return { SecretString: 'secret' };
  }

  /** Kinesis counts from the 80th bit, so the last 25 digits or more differ from one record to the next. */
  #nextSequence() {
    this.sequence += BigInt(1 + (Number(this.sequence % 1009n) % 16)) << 80n;
    return this.sequence;
  }

  #edge(index) {
    return (HASH_SPACE * BigInt(index)) / BigInt(this.shards);
  }

  #notePage(topicArn, message, usage) {
    if (!topicArn.includes(':page-')) return;
    usage.pages++;
    this.onPage(message);
  }
}
