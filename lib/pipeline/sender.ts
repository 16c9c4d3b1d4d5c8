import { type KinesisClient, PutRecordCommand } from '@aws-sdk/client-kinesis';
import { PublishBatchCommand, PublishCommand, type SNSClient } from '@aws-sdk/client-sns';
import { SendMessageCommand, type SQSClient } from '@aws-sdk/client-sqs';
import type { Plan } from '../config/plan.ts';
import { type Archive, auditLine } from './archive.ts';
import type { Logs } from './item.ts';
import { type Message, type Progress, packLines, packMessages, unpackMessages, unsentIn } from './outbox.ts';
import {
  AUDIT_PREFIX,
  EVENTS_TOPIC,
  LATE_TOPIC,
  OUTPUTS_TOPIC,
  outboxQueuesOf,
  type Resources,
  topicsOf,
} from './resources.ts';
import { PipelineError, type Telemetry } from './telemetry.ts';

export interface SenderClients {
  sns: SNSClient;
  sqs: SQSClient;
  kinesis: KinesisClient;
}

/** How long one channel may hold up a batch. What is left then is for `wake`. */
const CHANNEL_DEADLINE_MS = 5000;

/** These carry many messages that page nobody. The others go one by one, to keep their order. */
const BULK_TOPICS = [EVENTS_TOPIC, LATE_TOPIC, OUTPUTS_TOPIC];
const BATCH_MESSAGES = 10;
const BATCH_CHARACTERS = 60_000;

/** Once a topic or queue is removed, so is the right to send to it. */
const NO_SUCH_CHANNEL = /NotFound|NonExistent|DoesNotExist|Authorization|AccessDenied/;

/** Sends what an outbox holds. It changes no state: the caller records the progress. */
export class Sender {
  constructor(
    private readonly clients: SenderClients,
    private readonly resources: Resources,
    private readonly archive: Archive,
    private readonly telemetry: Telemetry,
    private readonly plan: Plan,
  ) {}

  /** Returns the channels on which something went out. It never throws for a failed send. */
  async send(logs: Logs): Promise<Progress[]> {
    const progress = await Promise.all(
      unsentIn(logs).map(async ({ channel, packed }): Promise<Progress[]> => {
        const [kind = '', name = ''] = channel.split('/');
        if (kind === 'bucket' && this.archive.isPaused) return [];
        const before = packed();
        if (kind === 'bucket')
          return (await this.archive.put(name, before)) ? [{ channel, before, after: Buffer.alloc(0) }] : [];
        const messages = unpackMessages(before);
        const unsent = new Set(messages);
        try {
          await this.sendInOrder(kind, name, unsent);
        } catch (error) {
          this.telemetry.failure(`sending to ${channel}`, error);
          if (kind !== 'stream' && this.isRemoved(name, error)) await this.giveUp(channel, unsent);
        }
        return unsent.size < messages.length ? [{ channel, before, after: packMessages([...unsent]) }] : [];
      }),
    );
    return progress.flat();
  }

  /** The plan alone does not settle it: during a deploy, this Lambda may be the one that is behind. */
  private isRemoved(name: string, error: unknown): boolean {
    const isKnown = [...topicsOf(this.plan), ...outboxQueuesOf(this.plan)].includes(name);
    return !isKnown && error instanceof Error && NO_SUCH_CHANNEL.test(error.name);
  }

  private async giveUp(channel: string, unsent: Set<Message>): Promise<void> {
    const lines = [...unsent].map(({ body }) => auditLine('unsent', { channel, body }));
    if (!(await this.archive.put(AUDIT_PREFIX, packLines(lines)))) return;
    this.telemetry.count('psdl.deliveries.undelivered', unsent.size);
    unsent.clear();
  }

  /** Takes each message out of `unsent` once it has gone, and stops at the first that has not. */
  private async sendInOrder(kind: string, name: string, unsent: Set<Message>): Promise<void> {
    const deadline = AbortSignal.timeout(CHANNEL_DEADLINE_MS);
    if (kind === 'topic' && BULK_TOPICS.includes(name)) {
      while (unsent.size > 0) await this.publishBatch(name, unsent, deadline);
      return;
    }
    for (const message of unsent) {
      await this.sendOne(kind, name, message, deadline);
      unsent.delete(message);
    }
  }

  private sendOne(kind: string, name: string, message: Message, abortSignal: AbortSignal): Promise<unknown> {
    const { clients, resources } = this;
    const { body, group, deduplicationId } = message;
    if (kind === 'topic') {
      return clients.sns.send(
        new PublishCommand({ TopicArn: resources.topicArn(name), ...entryOf(message) }),
        { abortSignal },
      );
    }
    if (kind === 'queue') {
      const input = {
        QueueUrl: resources.queueUrl(name),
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
    if (Successful.length < batch.length)
      throw new PipelineError(`SNS refused part of a batch: ${Failed[0]?.Code}`);
  }
}

function entryOf({ body, subject, attributes = {}, texts, group, deduplicationId }: Message) {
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
