import { CfnResource, Duration, Names } from 'aws-cdk-lib';
import { StreamConsumer } from 'aws-cdk-lib/aws-kinesis';
import { StartingPosition } from 'aws-cdk-lib/aws-lambda';
import { KinesisConsumerEventSource, KinesisEventSource } from 'aws-cdk-lib/aws-lambda-event-sources';
import type { Construct } from 'constructs';
import { DAY_MS, HOUR_MS, SECOND_MS } from '../primitives/duration.ts';
import { STREAM_BATCH_SIZE } from '../stream/record.ts';
import type { PipelineParts } from './grants.ts';
import type { Handler } from './handler.ts';

const LONGEST_RECORD_AGE_MS = 7 * DAY_MS;

/**
 * A failing batch is retried until just before the stream would drop it, and is then kept in S3.
 * Lambda saves nothing unless it has an age limit, and takes none over seven days.
 */
export function maxRecordAgeMs(retentionMs: number): number {
  return Math.min(retentionMs - HOUR_MS, LONGEST_RECORD_AGE_MS);
}

/** Has `evaluate` read the stream. Bad input is dead-lettered in code, so what fails here is an outage. */
export function readStream(
  scope: Construct,
  handler: Handler,
  { plan, storage }: PipelineParts,
  retentionMs: number,
): void {
  const { reader, startMs, isPaused, batchWindowMs } = plan.stream;
  const { stream, failedBatches } = storage;
  // The CDK's own S3 destination would also let the function read and delete.
  handler.allow(['s3:PutObject'], [failedBatches.arnForObjects('*')]);
  handler.allow(['s3:ListBucket'], [failedBatches.bucketArn]);
  const reading = {
    enabled: !isPaused,
    batchSize: STREAM_BATCH_SIZE,
    // Zero is stated too, so that a deploy can take an earlier window off the mapping.
    maxBatchingWindow: Duration.millis(batchWindowMs),
    reportBatchItemFailures: true,
    bisectBatchOnError: true,
    maxRecordAge: Duration.millis(maxRecordAgeMs(retentionMs)),
    onFailure: { bind: () => ({ destination: failedBatches.bucketArn }) },
    startingPosition: startMs === null ? StartingPosition.TRIM_HORIZON : StartingPosition.AT_TIMESTAMP,
    startingPositionTimestamp: startMs === null ? undefined : Math.floor(startMs / SECOND_MS),
  };
  // A new start needs a new mapping, which Lambda rejects while the old one has the same source and function.
  const target =
    startMs === null
      ? handler.function
      : handler.function.addAlias(`from-${reading.startingPositionTimestamp}`);
  if (reader === 'polling') {
    target.addEventSource(new KinesisEventSource(stream, reading));
    return;
  }
  const streamConsumerName = Names.uniqueResourceName(scope, { maxLength: 128 });
  const consumer = new StreamConsumer(scope, 'Consumer', { stream, streamConsumerName });
  // CloudFormation replaces a consumer whose tags change, which its fixed name forbids.
  const resource = consumer.node.defaultChild;
  if (CfnResource.isCfnResource(resource)) resource.addPropertyDeletionOverride('Tags');
  target.addEventSource(new KinesisConsumerEventSource(consumer, reading));
}
