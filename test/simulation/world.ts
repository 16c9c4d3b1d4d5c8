import { hash } from 'node:crypto';
import { gunzipSync } from 'node:zlib';
import { JournalWatch } from './protocol/journal-watch.ts';
import { awsError, Table } from './table.ts';

const HASH_SPACE = 2n ** 128n;
const hashOf = (key) => BigInt(`0x${hash('md5', key)}`);

export const riskOf = ({ A, C }) => Math.round(10 * (A + C)) / 10;

/** Kinesis: shards that own a range of hashes, and split or merge. */
class Stream {
  shards = [];
  /** Every record, in the order of putting. */
  texts = [];
  private sequence = 10n ** 55n;

  constructor(count) {
    const edge = (index) => (HASH_SPACE * BigInt(index)) / BigInt(count);
    for (let index = 0; index < count; index++) this.open(edge(index), edge(index + 1), []);
  }

  open(from, to, parents) {
    const id = `shardId-${String(this.shards.length).padStart(12, '0')}`;
    this.shards.push({ id, from, to, parents, records: [], isOpen: true, checkpoint: 0, invocation: null });
  }

  reshard(random) {
    const open = this.shards.filter(({ isOpen }) => isOpen);
    const shard = random.pick(open);
    const neighbour = random.chance(0.5) && open.find(({ from }) => from === shard.to);
    shard.isOpen = false;
    if (neighbour) {
      neighbour.isOpen = false;
      this.open(shard.from, neighbour.to, [shard, neighbour]);
    } else {
      const middle = (shard.from + shard.to) / 2n;
      this.open(shard.from, middle, [shard]);
      this.open(middle, shard.to, [shard]);
    }
  }

  put(partitionKey, data, nowMs, explicitHashKey) {
    const point = explicitHashKey === undefined ? hashOf(partitionKey) : BigInt(explicitHashKey);
    const shard = this.shards.find(({ isOpen, from, to }) => isOpen && from <= point && point < to);
    const sequenceNumber = String(++this.sequence);
    this.texts.push(Buffer.from(data).toString());
    shard.records.push({
      eventID: `${shard.id}:${sequenceNumber}`,
      eventSourceARN: 'stream',
      kinesis: {
        sequenceNumber,
        partitionKey,
        data: Buffer.from(data).toString('base64'),
        approximateArrivalTimestamp: nowMs / 1000,
      },
    });
    return sequenceNumber;
  }
}

/**
 * AWS in memory, as far as the pipeline uses it. Each method applies one call at once; the
 * scheduler decides when, and what the caller then hears. The checkers see `history`, and what `journal` has seen of the table.
 */
export class World {
  journal = new JournalWatch(this);
  /** The models' queue: for each message group, its messages in order. */
  requests = new Map();
  private readonly seenRequests = new Set();
  history = { messages: [], objects: [] };

  constructor(
    private readonly random,
    private readonly now,
    shards,
  ) {
    this.stream = new Stream(shards);
    this.table = new Table(random, (row, old, step) => this.journal.onChange(row, old, step));
  }

  /** Every line of the audit trail and the dead letters. Each object is unpacked alone, as a reader would. */
  linesInBucket() {
    return this.history.objects
      .flatMap(({ body }) => gunzipSync(body).toString().split('\n'))
      .filter(Boolean)
      .map((line) => JSON.parse(line));
  }

  PutItem(input, { step }) {
    this.table.put(input, step);
    return {};
  }

  GetItem({ Key }) {
    return { Item: this.table.get(Key.pk.S, Key.sk.S) };
  }

  /** DynamoDB may leave any key unprocessed, and answers in any order. */
  BatchGetItem({ RequestItems }, { isFaulty }) {
    const [[table, { Keys }]] = Object.entries(RequestItems);
    const processed = Keys.filter(() => !(isFaulty && this.random.chance(0.5)));
    const rows = processed.flatMap((Key) => this.GetItem({ Key }).Item ?? []);
    return { Responses: { [table]: rows.reverse() } };
  }

  DeleteItem({ Key }, { step }) {
    this.table.delete(Key, step);
    return {};
  }

  Query(input, { isFaulty }) {
    return this.table.query(input, isFaulty);
  }

  PutObject({ Key, Body }) {
    this.history.objects.push({ key: Key, body: Body });
    return {};
  }

  /** Firehose delivers all that it accepts, so each accepted record counts as an object. */
  PutRecordBatch({ Records }, { isFaulty }) {
    const RequestResponses = Records.map(({ Data }) => {
      if (isFaulty && this.random.chance(0.5)) return { ErrorCode: 'ServiceUnavailableException' };
      return { RecordId: String(this.history.objects.push({ key: 'audit/firehose', body: Data })) };
    });
    return { FailedPutCount: RequestResponses.filter(({ ErrorCode }) => ErrorCode).length, RequestResponses };
  }

  Publish({ TopicArn, Message, MessageStructure }, { step, invocation }) {
    const body = MessageStructure ? JSON.parse(Message).default : Message;
    this.history.messages.push({ channel: `topic/${TopicArn}`, body, step, invocation });
    return {};
  }

  PublishBatch({ TopicArn, PublishBatchRequestEntries: entries }, call) {
    const Failed = entries.filter(() => call.isFaulty && this.random.chance(0.5));
    const Successful = entries.filter((entry) => !Failed.includes(entry));
    for (const entry of Successful) this.Publish({ TopicArn, ...entry }, call);
    return { Successful, Failed };
  }

  SendMessage({ QueueUrl, MessageBody, MessageGroupId, MessageDeduplicationId }, { step, invocation }) {
    // SQS drops a repeat only for five minutes.
    if (
      QueueUrl.startsWith('score-') &&
      (!this.seenRequests.has(MessageDeduplicationId) || this.random.chance(0.2))
    ) {
      this.seenRequests.add(MessageDeduplicationId);
      if (!this.requests.has(MessageGroupId)) this.requests.set(MessageGroupId, { bodies: [] });
      this.requests.get(MessageGroupId).bodies.push(MessageBody);
    }
    this.history.messages.push({ channel: `queue/${QueueUrl}`, body: MessageBody, step, invocation });
    return {};
  }

  ListShards() {
    return {
      Shards: this.stream.shards.map(({ id, from, to, isOpen, records }) => ({
        ShardId: id,
        HashKeyRange: { StartingHashKey: String(from), EndingHashKey: String(to - 1n) },
        SequenceNumberRange: isOpen
          ? {}
          : { EndingSequenceNumber: records.at(-1)?.kinesis.sequenceNumber ?? '1' },
      })),
    };
  }

  PutRecord({ PartitionKey, Data, ExplicitHashKey }) {
    return { SequenceNumber: this.stream.put(PartitionKey, Data, this.now(), ExplicitHashKey) };
  }

  PutRecords({ Records }, { isFaulty }) {
    const refused = { ErrorCode: 'ProvisionedThroughputExceededException' };
    return {
      Records: Records.map((record) =>
        isFaulty && this.random.chance(0.5) ? refused : this.PutRecord(record),
      ),
    };
  }

  Predict({ inputs }) {
    if (this.random.chance(0.15)) throw awsError('ModelError');
    return riskOf(inputs);
  }

  GetSecretValue() {
    return { SecretString: 'secret' };
  }
}
