import { type KinesisClient, PutRecordCommand } from '@aws-sdk/client-kinesis';
import { PublishBatchCommand, PublishCommand, type SNSClient } from '@aws-sdk/client-sns';
import { SendMessageCommand, type SQSClient } from '@aws-sdk/client-sqs';
import { type Archive, auditLine } from '../audit/archive.ts';
import { AUDIT_PREFIX, HEARTBEAT_TOPIC, outboxQueuesOf, type Resources, topicsOf } from '../aws/resources.ts';
import { PipelineError, type Telemetry } from '../aws/telemetry.ts';
import type { Plan } from '../config/plan/plan.ts';
import { groupBy } from '../primitives/group-by.ts';
import type { Runtime } from '../primitives/runtime.ts';
import type { Logs } from '../state/snapshots/item.ts';
import { Breaker, type Patience } from './breaker.ts';
import type { Links } from './links.ts';
import type { Parcel } from './outbox.ts';
import {
  type Channel,
  type Destination,
  destinationOf,
  isBulk,
  type Message,
  type Progress,
  packMessages,
  unpackMessages,
  unsentIn,
} from './outbox.ts';

export interface SenderClients {
  sns: SNSClient;
  sqs: SQSClient;
  kinesis: KinesisClient;
}

/** How long one channel may hold up a batch. What is left then waits for the next tick. */
const CHANNEL_DEADLINE_MS = 5000;

export type Caller = 'evaluate' | 'wake';

/**
 * The next batch waits for `evaluate`, so it soon gives up on a hanging channel, and sooner when nobody
 * is paged by it. Nothing waits for `wake`, which serves the messages that are held.
 */
const PATIENCE = {
  evaluate: { answerMs: 2000, probeMs: [300, 300, 2000], backoffMs: 5000 },
  routine: { answerMs: 1000, probeMs: [300], backoffMs: 10_000 },
  wake: { answerMs: 4000, probeMs: [4000], backoffMs: 1000 },
} satisfies Record<string, Patience>;

/** Bulk messages go in runs of this many, and the runs side by side. */
const BULK_RUN = 50;

const BATCH_MESSAGES = 10;
const BATCH_CHARACTERS = 60_000;

/** Once a topic or queue is removed, so is the right to send to it. */
const NO_SUCH_CHANNEL = /NotFound|NonExistent|DoesNotExist|Authorization|AccessDenied/;

/** Sends what an outbox holds. It changes no state: the caller records the progress. */
export class Sender {
  private readonly breakers = new Map<string, Breaker>();

  constructor(
    private readonly clients: SenderClients,
    private readonly resources: Resources,
    private readonly archive: Archive,
    private readonly telemetry: Telemetry,
    private readonly plan: Plan,
    private readonly runtime: Runtime,
    private readonly links: Links,
  ) {}

  /** Returns the channels on which something went out. It never throws for a failed send. */
  async send(logs: Logs, caller: Caller = 'evaluate'): Promise<Progress[]> {
    const progress = await Promise.all(
      unsentIn(logs).map(({ channel, packed }) =>
        this.sendChannel(channel, packed, caller).catch((error) => {
          this.telemetry.failure(`reading the outbox of ${channel}`, error);
          return [];
        }),
      ),
    );
    return progress.flat();
  }

  /** Returns the parcels that went out. It never throws for a failed send. */
  async sendParcels(parcels: readonly Parcel[]): Promise<Set<Parcel>> {
    const sent = new Set<Parcel>();
    const runs = [...groupBy(parcels, ({ channel }) => channel)].flatMap(([channel, own]) =>
      isBulk(channel)
        ? Array.from({ length: Math.ceil(own.length / BULK_RUN) }, (_, run) =>
            own.slice(run * BULK_RUN, (run + 1) * BULK_RUN),
          )
        : [...groupBy(own, ({ key }) => key).values()],
    );
    const send = async (run: Parcel[]) => {
      const { channel = 'stream' } = run[0] ?? {};
      const destination = destinationOf(channel);
      if (destination.kind === 'bucket') {
        for (const parcel of run)
          if (await this.archive.put(destination.name, Buffer.from(parcel.message.body, 'base64')))
            sent.add(parcel);
        return;
      }
      const unsent = await this.sendMessages(
        channel,
        run.map(({ message }) => message),
        'evaluate',
      );
      for (const parcel of run) if (!unsent.has(parcel.message)) sent.add(parcel);
    };
    await Promise.all(runs.map(send));
    return sent;
  }

  private async sendChannel(channel: Channel, packed: () => Buffer, caller: Caller): Promise<Progress[]> {
    const destination = destinationOf(channel);
    if (destination.kind === 'bucket' ? this.archive.isPaused : this.breakerOf(channel, caller).isOpen)
      return [];
    const before = packed();
    if (destination.kind === 'bucket')
      return (await this.archive.put(destination.name, before))
        ? [{ channel, before, after: Buffer.alloc(0) }]
        : [];
    const messages = unpackMessages(before);
    const unsent = await this.sendMessages(channel, messages, caller);
    return unsent.size < messages.length ? [{ channel, before, after: packMessages([...unsent]) }] : [];
  }

  /** Returns those that have not gone. */
  private async sendMessages(
    channel: Channel,
    messages: readonly Message[],
    caller: Caller,
  ): Promise<Set<Message>> {
    const destination = destinationOf(channel);
    const breaker = this.breakerOf(channel, caller);
    const unsent = new Set(messages);
    try {
      if (!breaker.isOpen) await this.sendInOrder(channel, unsent, breaker);
    } catch (error) {
      this.telemetry.failure(`sending to ${channel}`, error);
      if (destination.kind !== 'stream' && this.isRemoved(destination.name, error))
        await this.giveUp(channel, [...unsent], unsent);
    }
    return unsent;
  }

  private breakerOf(channel: Channel, caller: Caller): Breaker {
    const key = `${caller} ${channel}`;
    const known = this.breakers.get(key);
    if (known) return known;
    const isRoutine = isBulk(channel) || channel === `topic/${HEARTBEAT_TOPIC}`;
    const patience = caller === 'evaluate' && isRoutine ? PATIENCE.routine : PATIENCE[caller];
    const breaker = new Breaker(patience, this.runtime.now);
    this.breakers.set(key, breaker);
    return breaker;
  }

  /** The plan alone does not settle it: during a deploy, this Lambda may be the one that is behind. */
  private isRemoved(name: string, error: unknown): boolean {
    const isKnown = [...topicsOf(this.plan), ...outboxQueuesOf(this.plan)].includes(name);
    return !isKnown && error instanceof Error && NO_SUCH_CHANNEL.test(error.name);
  }

  /** Moves messages to the audit, and counts them for the alarm. They stay unsent while S3 is out. */
  private async giveUp(channel: string, messages: readonly Message[], unsent: Set<Message>): Promise<void> {
    const lines = messages.map(({ body }) => auditLine('unsent', { channel, body }));
    if (!(await this.archive.putInPieces(AUDIT_PREFIX, lines))) return;
    this.telemetry.count('psdl.deliveries.undelivered', messages.length);
    for (const message of messages) unsent.delete(message);
  }

  /**
   * Takes each message out of `unsent` once it has gone, and stops at the first that has not. A
   * message that the service will never take is given up, so that it does not block those behind it.
   */
  private async sendInOrder(channel: Channel, unsent: Set<Message>, breaker: Breaker): Promise<void> {
    const destination = destinationOf(channel);
    const { stopwatch } = this.runtime;
    const deadlineMs = stopwatch() + CHANNEL_DEADLINE_MS;
    const inTime = (request: (signal: AbortSignal) => Promise<unknown>) =>
      breaker.run(async (signal) => {
        if (stopwatch() > deadlineMs) throw new PipelineError('The rest of the outbox is left for later');
        await request(signal);
      });
    try {
      while (destination.kind === 'topic' && isBulk(channel) && unsent.size > 0)
        await inTime((signal) => this.publishBatch(destination.name, unsent, signal));
    } catch (error) {
      // Sending them one by one finds the message that is at fault.
      if (!isUnsendable(error)) throw error;
    }
    for (const message of unsent) {
      try {
        const linked = await this.links.addTo(message);
        await inTime((signal) => this.sendOne(destination, linked, signal));
        unsent.delete(message);
      } catch (error) {
        if (!isUnsendable(error)) throw error;
        this.telemetry.failure(`sending to ${channel}`, error);
        await this.giveUp(channel, [message], unsent);
      }
    }
  }

  private sendOne(destination: Destination, message: Message, abortSignal: AbortSignal): Promise<unknown> {
    const { clients, resources } = this;
    const { body, group, deduplicationId } = message;
    if (destination.kind === 'topic') {
      return clients.sns.send(
        new PublishCommand({ TopicArn: resources.topicArn(destination.name), ...entryOf(message) }),
        { abortSignal },
      );
    }
    if (destination.kind === 'queue') {
      const input = {
        QueueUrl: resources.queueUrl(destination.name),
        MessageBody: body,
        MessageGroupId: group,
        MessageDeduplicationId: deduplicationId,
      };
      return clients.sqs.send(new SendMessageCommand(input), { abortSignal });
    }
    const input = { StreamName: resources.stream, PartitionKey: group, Data: Buffer.from(body) };
    return clients.kinesis.send(new PutRecordCommand(input), { abortSignal });
  }

  private async publishBatch(name: string, unsent: Set<Message>, abortSignal: AbortSignal): Promise<void> {
    const batch: Message[] = [];
    let characters = 0;
    for (const message of unsent) {
      characters += message.body.length;
      if (batch.length === BATCH_MESSAGES || (batch.length > 0 && characters > BATCH_CHARACTERS)) break;
      batch.push(message);
    }
    const { Successful = [], Failed = [] } = await this.clients.sns.send(
      new PublishBatchCommand({
        TopicArn: this.resources.topicArn(name),
        PublishBatchRequestEntries: batch.map((message, index) => ({
          Id: String(index),
          ...entryOf(message),
        })),
      }),
      { abortSignal },
    );
    // A batch can answer 200 and still fail in part.
    for (const message of Successful.flatMap(({ Id }) => batch[Number(Id)] ?? [])) unsent.delete(message);
    if (Successful.length === batch.length) return;
    const [{ Code = 'Unknown', Message = '' } = {}] = Failed;
    const rejection = Object.assign(new Error(Message), { name: Code, $metadata: {} });
    throw isUnsendable(rejection) ? rejection : new PipelineError(`SNS refused part of a batch: ${Code}`);
  }
}

/** A message as SNS takes it. */
export function entryOf({ body, subject, attributes = {}, texts, group, deduplicationId }: Message) {
  return {
    Message: texts ? JSON.stringify({ default: body, ...texts }) : body,
    MessageStructure: texts && 'json',
    Subject: subject,
    MessageAttributes: Object.fromEntries(
      Object.entries(attributes).map(([name, StringValue]) => [name, { DataType: 'String', StringValue }]),
    ),
    MessageGroupId: group,
    MessageDeduplicationId: deduplicationId,
  };
}

const REJECTION = /^(InvalidParameter|ParameterValueInvalid|Validation)/;
const ABOUT_THE_MESSAGE = /too long|shorter than|subject|message ?attribute|partitionKey|'data'/i;

/** Whether SNS, SQS or Kinesis will never take this message, though it would take another. */
function isUnsendable(error: unknown): boolean {
  if (!(error instanceof Error)) return false;
  if (/^(InvalidMessageContents|BatchRequestTooLong)/.test(error.name)) return true;
  return REJECTION.test(error.name) && ABOUT_THE_MESSAGE.test(error.message);
}
