import { GetRecordsCommand, GetShardIteratorCommand } from '@aws-sdk/client-kinesis';
import { SubscribeCommand } from '@aws-sdk/client-sns';
import { CreateQueueCommand, DeleteMessageCommand, ReceiveMessageCommand } from '@aws-sdk/client-sqs';
import { onTestFinished } from 'vitest';
import { Resources } from '../../lib/aws/resources.ts';
import { Evaluator } from '../../lib/evaluate/evaluator.ts';
import { DUMMY_CREDENTIALS, REGION } from '../../lib/local/description.ts';
import { startEmulators } from '../../lib/local/emulators.ts';
import { CONTROL_SECRET, provision } from '../../lib/local/provision.ts';
import { groupBy } from '../../lib/primitives/group-by.ts';
import { connect, createServices } from '../../lib/runtime/services.ts';
import { listShards } from '../../lib/timers/heartbeat.ts';
import { Waker } from '../../lib/timers/waker.ts';
import { bytesOf, linesIn, rowsIn } from './aws.ts';
import { START_MS } from './timeline.ts';

export const SECRET = 'control-secret';

/**
 * The pipeline's own code with real SDK clients on the emulators, but with the test as the event
 * source and the clock. `intercept` sees each call of an environment, and can fail or delay it.
 */
export async function pipelineFor(plan, { shards = 1 } = {}) {
  const emulators = await startEmulators(0);
  const connection = { endpoint: emulators.endpoint, region: REGION, credentials: DUMMY_CREDENTIALS };
  const clients = connect(connection);
  const resources = new Resources(await provision(clients, { ...plan, stream: { ...plan.stream, shards } }));
  emulators.secrets.set(CONTROL_SECRET, SECRET);
  onTestFinished(() => emulators.close());
  let [sequence, tokens] = [10n ** 55n, 0];
  const lastRead = new Map();

  const pipeline = {
    nowMs: START_MS,
    clients,
    resources,
    emulators,
    failures: [],
    sleepsMs: [],

    /** A Lambda environment with an empty cache. */
    environment({ intercept = (_call, send) => send(), plan: own = plan, ...settings } = {}) {
      const calls = [];
      const ownClients = connect(connection);
      for (const client of Object.values(ownClients)) {
        client.middlewareStack.add(
          (next, { commandName }) =>
            async (args) => {
              const call = { name: commandName.replace('Command', ''), input: args.input };
              calls.push(call);
              const result = await intercept(call, () => next(args));
              call.output = result.output;
              return result;
            },
          { step: 'initialize' },
        );
      }
      const telemetry = {
        count() {},
        time() {},
        failure: (doing, error) => pipeline.failures.push(`${doing}: ${error}`),
      };
      const runtime = {
        now: () => pipeline.nowMs,
        stopwatch: () => 0,
        sleep: async (durationMs) => void pipeline.sleepsMs.push(durationMs),
        newToken: () => String(++tokens).padStart(8, 't'),
      };
      const services = createServices(
        { ...own, stream: { ...own.stream, shards } },
        resources,
        ownClients,
        telemetry,
        runtime,
      );
      const [evaluator, waker] = [new Evaluator(services, settings), new Waker(services)];
      const evaluate = async (...records) =>
        (await evaluator.evaluate({ Records: records })).batchItemFailures;
      const lambda = {
        calls,
        services,
        evaluate,
        /** One batch with a record for each. */
        send: (...contents) => evaluate(...contents.map((content) => pipeline.record(content))),
        waker,
        sweep: () => waker.sweep(0),
        /** Evaluates what the pipeline itself put on the stream, until no more comes. */
        async follow() {
          for (
            let records = await pipeline.streamed();
            records.length > 0;
            records = await pipeline.streamed()
          )
            for (const batch of groupBy(records, ({ eventID }) => eventID.split(':')[0]).values())
              await evaluate(...batch);
        },
        /** A sweep, and the ticks that it sends. */
        async tick() {
          await lambda.sweep();
          await lambda.follow();
        },
      };
      return lambda;
    },

    record(content, { shard = 0, key = content.patient_id ?? 'p1', arrivalMs = pipeline.nowMs } = {}) {
      const sequenceNumber = String(++sequence);
      return {
        eventID: `shardId-${String(shard).padStart(12, '0')}:${sequenceNumber}`,
        eventSourceARN: 'arn:aws:kinesis:us-east-1:000000000000:stream/test',
        kinesis: {
          sequenceNumber,
          partitionKey: key,
          data: bytesOf(content).toString('base64'),
          approximateArrivalTimestamp: arrivalMs / 1000,
        },
      };
    },

    /** What has been put on the stream since the last call, as records arriving now. */
    async streamed(shardOf = (own) => own) {
      const records = [];
      for (const { ShardId } of await listShards(clients.kinesis, resources.stream)) {
        const { ShardIterator } = await clients.kinesis.send(
          new GetShardIteratorCommand({
            StreamName: resources.stream,
            ShardId,
            ShardIteratorType: lastRead.has(ShardId) ? 'AFTER_SEQUENCE_NUMBER' : 'TRIM_HORIZON',
            StartingSequenceNumber: lastRead.get(ShardId),
          }),
        );
        const { Records } = await clients.kinesis.send(new GetRecordsCommand({ ShardIterator }));
        const shard = shardOf(Number(ShardId.replace('shardId-', '')));
        for (const { Data, PartitionKey, SequenceNumber } of Records) {
          lastRead.set(ShardId, SequenceNumber);
          records.push(pipeline.record(Buffer.from(Data), { key: PartitionKey, shard }));
        }
      }
      return records;
    },

    /** Returns a function that gives all that the topic has had so far. */
    async subscribe(topic, Attributes = {}) {
      const QueueName = `listener-${++tokens}${topic.endsWith('.fifo') ? '.fifo' : ''}`;
      const { QueueUrl } = await clients.sqs.send(
        new CreateQueueCommand({
          QueueName,
          Attributes: topic.endsWith('.fifo') ? { FifoQueue: 'true' } : {},
        }),
      );
      const Endpoint = `arn:aws:sqs:${REGION}:000000000000:${QueueName}`;
      await clients.sns.send(
        new SubscribeCommand({
          TopicArn: resources.topicArn(topic),
          Protocol: 'sqs',
          Endpoint,
          Attributes: { RawMessageDelivery: 'true', ...Attributes },
        }),
      );
      const messages = [];
      return async () => {
        for (;;) {
          const { Messages = [] } = await clients.sqs.send(
            new ReceiveMessageCommand({ QueueUrl, MaxNumberOfMessages: 10 }),
          );
          if (Messages.length === 0) return [...messages];
          for (const { Body, ReceiptHandle } of Messages) {
            messages.push(JSON.parse(Body));
            await clients.sqs.send(new DeleteMessageCommand({ QueueUrl, ReceiptHandle }));
          }
        }
      };
    },

    async audit(type) {
      await emulators.flushFirehose();
      return (await linesIn(clients.s3, resources.bucket, 'audit/')).filter((line) => line.type === type);
    },
    deadLetters: () => linesIn(clients.s3, resources.bucket, 'dead-letters/'),
    rows: () => rowsIn(clients.dynamodb, resources.table),
  };
  pipeline.alerts = await pipeline.subscribe('alerts');
  return pipeline;
}

/** An `intercept` that fails the calls that `matches`, before they are sent or after they landed. */
export function failing(matches, { afterLanding = false } = {}) {
  return async (call, send) => {
    if (!matches(call)) return send();
    if (afterLanding) await send();
    throw Object.assign(new Error(`${call.name} is out`), { $metadata: {} });
  };
}

export const isEntryWrite = ({ name, input }) =>
  name === 'PutItem' && /^journal\/\d+$/.test(input.Item.pk.S) && !!input.Item.body;
export const isSnapshotWrite = ({ name, input }) =>
  name === 'PutItem' && !!input.Item.snapshot && input.Item.pk.S.length === 20;
