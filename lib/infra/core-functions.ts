import { Duration } from 'aws-cdk-lib';
import { Rule, Schedule } from 'aws-cdk-lib/aws-events';
import { LambdaFunction } from 'aws-cdk-lib/aws-events-targets';
import type { IFunction } from 'aws-cdk-lib/aws-lambda';
import { SqsEventSource } from 'aws-cdk-lib/aws-lambda-event-sources';
import type { Secret } from 'aws-cdk-lib/aws-secretsmanager';
import type { Construct } from 'constructs';
import { DELIVERY_CONCURRENCY, SWEEP_CONCURRENCY } from '../aws/functions.ts';
import { deliveryQueuesOf, pageTopic, SWEEP_QUEUE, UNDELIVERED_QUEUE } from '../aws/resources.ts';
import { secretsOf } from '../paging/destination.ts';
import {
  dueIndexArn,
  grantCommit,
  grantFallbacks,
  grantKey,
  grantSecrets,
  type PipelineParts,
} from './grants.ts';
import { Handler, type HandlerProps } from './handler.ts';
import { readStream } from './stream-reader.ts';

// The functions that take a reading to a page.

export function addEvaluate(
  scope: Construct,
  parts: PipelineParts,
  props: HandlerProps,
  { controlSecret, retentionMs }: { controlSecret: Secret; retentionMs: number },
): IFunction {
  const handler = new Handler(scope, 'evaluate', props);
  grantCommit(handler, parts);
  handler.allow(['dynamodb:BatchGetItem'], [parts.storage.table.tableArn]);
  // On its first call it looks for patients who were stored before the journal.
  handler.allow(['dynamodb:Query'], [dueIndexArn(parts.storage)]);
  handler.allow(['secretsmanager:GetSecretValue'], [controlSecret.secretArn]);
  readStream(scope, handler, parts, retentionMs);
  return handler.function;
}

export function addWake(scope: Construct, parts: PipelineParts, props: HandlerProps): IFunction {
  const handler = new Handler(scope, 'wake', props);
  const sweeps = parts.messaging.queue(SWEEP_QUEUE);
  grantCommit(handler, parts);
  handler.allow(['dynamodb:Query'], [dueIndexArn(parts.storage)]);
  handler.allow(['sqs:SendMessage'], [sweeps.queueArn]);
  handler.allow(['kinesis:ListShards'], [parts.storage.stream.streamArn]);
  const pages = props.plan.destinations.filter(({ type }) => type === 'page');
  handler.allow(
    ['sns:ListSubscriptionsByTopic'],
    pages.map(({ name }) => parts.messaging.topic(pageTopic(name)).topicArn),
  );
  handler.function.addEventSource(
    new SqsEventSource(sweeps, { batchSize: 1, maxConcurrency: SWEEP_CONCURRENCY }),
  );
  new Rule(scope, 'EachMinute', {
    schedule: Schedule.rate(Duration.minutes(1)),
    targets: [new LambdaFunction(handler.function)],
  });
  return handler.function;
}

export function addDeliver(
  scope: Construct,
  parts: PipelineParts,
  props: HandlerProps,
): IFunction | undefined {
  const { plan, key, messaging } = parts;
  const queues = deliveryQueuesOf(plan);
  if (queues.length === 0) return undefined;
  const handler = new Handler(scope, 'deliver', props);
  handler.allow(['dynamodb:GetItem', 'dynamodb:PutItem'], [parts.storage.table.tableArn]);
  parts.storage.auditStream.grantWrite(handler);
  handler.allow(['sqs:SendMessage'], [messaging.queue(UNDELIVERED_QUEUE).queueArn]);
  grantKey(key, handler.function);
  grantSecrets(handler, plan.destinations.flatMap(secretsOf));
  grantFallbacks(handler, parts);
  for (const name of queues) {
    const settings = { batchSize: 1, reportBatchItemFailures: true, maxConcurrency: DELIVERY_CONCURRENCY };
    handler.function.addEventSource(new SqsEventSource(messaging.queue(name), settings));
  }
  return handler.function;
}
