import {
  DeleteMessageCommand,
  type Message,
  ReceiveMessageCommand,
  type SQSClient,
} from '@aws-sdk/client-sqs';
import type { SQSBatchResponse } from 'aws-lambda';
import { REGION } from './description.ts';
import { pause } from './stream-poller.ts';

/** A long poll on fauxqs does not see a delay or a visibility timeout end, so these stay short. */
const WAIT_SECONDS = 1;
const BUSY_MS = 50;

export interface QueuePollerOptions {
  client: SQSClient;
  queueUrl: string;
  concurrency: number;
  batchSize?: number;
  invoke: (event: { Records: { body: string | undefined }[] }) => Promise<SQSBatchResponse | undefined>;
  onError: (error: unknown) => void;
}

/** Stands in for an SQS event source mapping, until `signal` aborts. */
export async function pollQueue(options: QueuePollerOptions, signal: AbortSignal): Promise<void> {
  const { client, queueUrl: QueueUrl, concurrency, invoke, onError } = options;
  const report = (error: unknown) => void (signal.aborted || onError(error));
  const handle = async (messages: Message[]) => {
    const Records = messages.map(({ MessageId, ReceiptHandle, Body, Attributes }) => ({
      messageId: MessageId,
      receiptHandle: ReceiptHandle,
      body: Body,
      attributes: Attributes,
      eventSource: 'aws:sqs',
      eventSourceARN: `arn:aws:sqs:${REGION}:000000000000:${QueueUrl.split('/').at(-1)}`,
    }));
    const failures = (await invoke({ Records }))?.batchItemFailures ?? [];
    for (const { MessageId, ReceiptHandle } of messages) {
      if (failures.every(({ itemIdentifier }) => itemIdentifier !== MessageId))
        await client.send(new DeleteMessageCommand({ QueueUrl, ReceiptHandle }));
    }
  };
  const running = new Set<Promise<void>>();
  while (!signal.aborted) {
    if (running.size >= concurrency) await Promise.race(running);
    const command = new ReceiveMessageCommand({
      QueueUrl,
      // The end of a call can free the next message of its group, which wakes no long poll either.
      WaitTimeSeconds: running.size > 0 ? 0 : WAIT_SECONDS,
      MaxNumberOfMessages: options.batchSize,
      MessageSystemAttributeNames: ['All'],
    });
    const messages = (await client.send(command, { abortSignal: signal }).catch(report))?.Messages ?? [];
    if (messages.length === 0) {
      await pause(BUSY_MS, signal);
      continue;
    }
    const work: Promise<void> = handle(messages)
      .catch(report)
      .finally(() => running.delete(work));
    running.add(work);
  }
  await Promise.all(running);
}
