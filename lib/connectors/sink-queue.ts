import { GetObjectCommand } from '@aws-sdk/client-s3';
import { ChangeMessageVisibilityCommand } from '@aws-sdk/client-sqs';
import type { SQSBatchResponse, SQSEvent } from 'aws-lambda';
import { unpackLines } from '../audit/unpacking.ts';
import { sinkQueue } from '../aws/resources.ts';
import { PipelineError } from '../aws/telemetry.ts';
import type { Sink } from '../config/plan/connectors.ts';
import { isTestLine } from '../domain/test-patient.ts';
import { backoffMs } from '../primitives/backoff.ts';
import { MINUTE_MS, SECOND_MS } from '../primitives/duration.ts';
import type { Services } from '../runtime/services.ts';
import type { ReadSecret } from './credentials.ts';

const BACKOFF = { firstMs: 2 * SECOND_MS, longestMs: MINUTE_MS };

/** A write ends with the line that takes it to this length, so that a sink's memory holds it and its rows. */
const WRITE_CHARACTERS = 8 * 1024 * 1024;

/**
 * Gives `write` the lines that a batch from a sink's queue stands for, in order and in as many calls as they need. After
 * a failure the whole batch comes again, for as long as the queue keeps it: a sink has no reason to give up.
 */
export async function drainSink<Own extends Sink>(
  { Records }: SQSEvent,
  services: Services,
  sinks: readonly Own[],
  write: (sink: Own, lines: string[], read: ReadSecret) => Promise<void>,
): Promise<SQSBatchResponse> {
  const { clients, resources, telemetry, secrets } = services;
  const queue = Records[0]?.eventSourceARN.split(':').at(-1) ?? '';
  const sink = sinks.find((each) => resources.queueUrl(sinkQueue(each)).endsWith(`/${queue}`));
  if (!sink) throw new PipelineError(`No sink reads the queue ${queue}`);
  try {
    const bodies = Records.map(({ body }) => body);
    const writes = sink.send === 'alerts' ? [bodies] : inWrites(linesOfObjects(bodies, sink, services));
    for await (const lines of writes) await write(sink, lines, (name) => secrets.get(name));
    return { batchItemFailures: [] };
  } catch (error) {
    telemetry.failure(`writing to the sink ${sink.name}`, error);
    const QueueUrl = resources.queueUrl(sinkQueue(sink));
    const attempts = Number(Records[0]?.attributes.ApproximateReceiveCount);
    const VisibilityTimeout = Math.round(backoffMs(BACKOFF, attempts, Math.random) / SECOND_MS);
    await Promise.allSettled(
      Records.map(({ receiptHandle: ReceiptHandle }) =>
        clients.sqs.send(new ChangeMessageVisibilityCommand({ QueueUrl, ReceiptHandle, VisibilityTimeout })),
      ),
    );
    return { batchItemFailures: Records.map(({ messageId }) => ({ itemIdentifier: messageId })) };
  }
}

/** Reads the objects that EventBridge notifications name. */
async function* linesOfObjects(
  notifications: readonly string[],
  { send }: Sink,
  { clients, resources }: Services,
): AsyncGenerator<string[]> {
  const isWanted = (line: string) =>
    line !== '' && !isTestLine(line) && (send !== 'late_data' || JSON.parse(line).type === 'late');
  for (const notification of notifications) {
    const { detail }: { detail: { object: { key: string } } } = JSON.parse(notification);
    const Key = decodeURIComponent(detail.object.key);
    const { Body } = await clients.s3.send(new GetObjectCommand({ Bucket: resources.bucket, Key }));
    for await (const lines of unpackLines((await Body?.transformToByteArray()) ?? new Uint8Array()))
      yield lines.filter(isWanted);
  }
}

/** Each write opens a connection, so few lines are joined, as many are divided. */
async function* inWrites(source: AsyncIterable<readonly string[]>): AsyncGenerator<string[]> {
  let lines: string[] = [];
  let characters = 0;
  for await (const some of source) {
    for (const line of some) {
      lines.push(line);
      characters += line.length;
      if (characters < WRITE_CHARACTERS) continue;
      yield lines;
      lines = [];
      characters = 0;
    }
  }
  if (lines.length > 0) yield lines;
}
