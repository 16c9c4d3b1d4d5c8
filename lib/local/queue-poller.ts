import {
  DeleteMessageCommand,
  type Message,
  ReceiveMessageCommand,
  type SQSClient,
} from '@aws-sdk/client-sqs';
import type { SQSBatchResponse } from 'aws-lambda';
import { pause } from './stream-poller.ts';

/** A long poll on fauxqs does not see a delay or a visibility timeout end, so these stay short. */
const WAIT_SECONDS = 1;
const BUSY_MS = 50;

export interface QueuePollerOptions {
  client: SQSClient;
  queueUrl: string;
  concurrency: number;
  invoke: (event: object) => Promise<SQSBatchResponse | undefined>;
  onError: (error: unknown) => void;
}

/** Stands in for an SQS event source mapping with a batch size of one, until `signal` aborts. */
export async function pollQueue(options: QueuePollerOptions, signal: AbortSignal): Promise<void> {
  const { client, queueUrl: QueueUrl, concurrency, invoke, onError } = options;
  const report = (error: unknown) => void (signal.aborted || onError(error));
  const handle = async ({ MessageId, ReceiptHandle, Body, Attributes }: Message) => {
    const record = {
      messageId: MessageId,
      receiptHandle: ReceiptHandle,
      body: Body,
      attributes: Attributes,
      eventSource: 'aws:sqs',
    };
    const response = await invoke({ Records: [record] });
    if (!response?.batchItemFailures.length)
      await client.send(new DeleteMessageCommand({ QueueUrl, ReceiptHandle }));
  };
  const running = new Set<Promise<void>>();
  while (!signal.aborted) {
    if (running.size >= concurrency) await Promise.race(running);
    const command = new ReceiveMessageCommand({
      QueueUrl,
      // The end of a call can free the next message of its group, which wakes no long poll either.
      WaitTimeSeconds: running.size > 0 ? 0 : WAIT_SECONDS,
      MessageSystemAttributeNames: ['All'],
    });
    const [message] = (await client.send(command, { abortSignal: signal }).catch(report))?.Messages ?? [];
    if (!message) {
      await pause(BUSY_MS, signal);
      continue;
    }
    const work: Promise<void> = handle(message)
      .catch(report)
      .finally(() => running.delete(work));
    running.add(work);
  }
  await Promise.all(running);
}
