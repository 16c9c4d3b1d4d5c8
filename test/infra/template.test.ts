import { readFileSync } from 'node:fs';
import { DescribeTableCommand } from '@aws-sdk/client-dynamodb';
import { DescribeDeliveryStreamCommand } from '@aws-sdk/client-firehose';
import { DescribeStreamSummaryCommand } from '@aws-sdk/client-kinesis';
import { ListTopicsCommand } from '@aws-sdk/client-sns';
import { GetQueueAttributesCommand, ListQueuesCommand } from '@aws-sdk/client-sqs';
import { Stream } from 'aws-cdk-lib/aws-kinesis';
import { expect, it } from 'vitest';
import { loadRules } from '../../lib/index.ts';
import { STREAM_BATCH_SIZE } from '../../lib/stream/record.ts';
import { run } from '../support/cli.ts';
import { folderWith, pipelineWith } from '../support/rules.ts';
import { stackFor } from '../support/stack.ts';
import { everything, templateOf } from '../support/template.ts';

const config = everything();
const { json, all, properties } = templateOf(config);

it('fails the synth on a bad scenario, saying where', async () => {
  const context = JSON.stringify({ config: pipelineWith({ rule: 'lsat(HR) > 1' }) });
  const env = { CDK_CONTEXT_JSON: context, CDK_OUTDIR: folderWith({})() };
  expect(await run(process.execPath, ['dist/bin/app.js'], { env })).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/scenario\.yaml:\d+:\d+: error.*\n.*Did you mean "last"/),
  });
});

it('reads by enhanced fan-out from the start, with partial failures and no limit on retries', () => {
  const mapping = properties('Lambda::EventSourceMapping').find(({ StartingPosition }) => StartingPosition);
  expect(mapping).toMatchObject({
    EventSourceArn: { 'Fn::GetAtt': [expect.any(String), 'ConsumerARN'] },
    StartingPosition: 'TRIM_HORIZON',
    BatchSize: STREAM_BATCH_SIZE,
    MaximumBatchingWindowInSeconds: 0,
    FunctionResponseTypes: ['ReportBatchItemFailures'],
  });
  expect(Object.keys(mapping).filter((key) => key.startsWith('Maximum'))).toEqual([
    'MaximumBatchingWindowInSeconds',
    'MaximumRecordAgeInSeconds',
  ]);
  expect(mapping).toMatchObject({
    MaximumRecordAgeInSeconds: 71 * 3600,
    DestinationConfig: { OnFailure: {} },
  });
});

it('can poll, and can read an existing stream', () => {
  const arn = 'arn:aws:kinesis:us-east-1:111122223333:stream/vitals';
  const other = templateOf(everything({ stream: { reader: 'polling', batch_window: '2s' } }), (stack) => ({
    stream: Stream.fromStreamArn(stack, 'Existing', arn),
  }));
  expect([...other.all('Kinesis::StreamConsumer'), ...other.all('Kinesis::Stream')]).toEqual([]);
  expect(other.properties('Lambda::EventSourceMapping')).toContainEqual(
    expect.objectContaining({ EventSourceArn: arn, MaximumBatchingWindowInSeconds: 2 }),
  );
});

it.each([
  'Kinesis::Stream',
  'KinesisFirehose::DeliveryStream',
  'DynamoDB::Table',
  'S3::Bucket',
  'SNS::Topic',
  'SQS::Queue',
  'SecretsManager::Secret',
])("encrypts each %s with the stack's key", (type) => {
  const [key] = Object.entries(json.Resources).find(([, { Type }]) => Type === 'AWS::KMS::Key');
  expect(all(type)).not.toEqual([]);
  for (const resource of properties(type)) expect(JSON.stringify(resource)).toContain(key);
});

it.each(['Kinesis::Stream', 'DynamoDB::Table', 'S3::Bucket', 'KMS::Key'])(
  'keeps the %s when the stack goes',
  (type) => {
    expect(all(type).map(({ DeletionPolicy }) => DeletionPolicy)).toEqual(
      type === 'S3::Bucket' ? ['RetainExceptOnCreate', 'RetainExceptOnCreate'] : ['RetainExceptOnCreate'],
    );
  },
);

it('names the stream and topics in its outputs, subscribes pagers, and holds no secret', () => {
  expect(Object.keys(json.Outputs)).toEqual(
    expect.arrayContaining(['StreamName', 'AlertsTopicArn', 'PageNurseTopicArn', 'IngestUrl']),
  );
  expect(properties('SNS::Subscription').at(-1)).toMatchObject({ Protocol: 'sms', RedrivePolicy: {} });
  expect(JSON.stringify(json)).not.toMatch(/"SecretString"|resolve:secretsmanager/);
});

it('has the same resources as the embedded stack', async (context) => {
  const { clients, description } = await stackFor(context, loadRules(config).plan);
  const own = (name) => name.replace(/^.*(psdl-alerts|PsdlAlerts[A-Za-z0-9-]*?)-/, '');
  const { Topics } = await clients.sns.send(new ListTopicsCommand({}));
  const topics = properties('SNS::Topic').flatMap(({ TopicName }) => TopicName ?? []);
  expect(Topics.map(({ TopicArn }) => own(TopicArn)).sort()).toEqual(topics.map(own).sort());

  const { QueueUrls } = await clients.sqs.send(new ListQueuesCommand({}));
  const queues = {};
  for (const QueueUrl of QueueUrls.filter((url) => !url.includes('-tail-'))) {
    const { Attributes } = await clients.sqs.send(
      new GetQueueAttributesCommand({ QueueUrl, AttributeNames: ['All'] }),
    );
    const { VisibilityTimeout, MessageRetentionPeriod, RedrivePolicy = '{}' } = Attributes;
    queues[own(QueueUrl)] = [
      +VisibilityTimeout,
      +MessageRetentionPeriod,
      JSON.parse(RedrivePolicy).maxReceiveCount,
    ];
  }
  const named = properties('SQS::Queue').filter(({ QueueName }) => QueueName);
  expect(queues).toEqual(
    Object.fromEntries(
      named.map((each) => [
        own(each.QueueName),
        [each.VisibilityTimeout, each.MessageRetentionPeriod, each.RedrivePolicy?.maxReceiveCount],
      ]),
    ),
  );

  const { Table } = await clients.dynamodb.send(new DescribeTableCommand({ TableName: description.table }));
  const [{ KeySchema, AttributeDefinitions, GlobalSecondaryIndexes }] = properties('DynamoDB::Table');
  expect(Table).toMatchObject({ KeySchema, AttributeDefinitions, GlobalSecondaryIndexes });
  const { StreamDescriptionSummary } = await clients.kinesis.send(
    new DescribeStreamSummaryCommand({ StreamName: description.stream }),
  );
  expect(StreamDescriptionSummary.OpenShardCount).toBe(properties('Kinesis::Stream')[0].ShardCount);

  const { DeliveryStreamDescription } = await clients.firehose.send(
    new DescribeDeliveryStreamCommand({ DeliveryStreamName: 'psdl-alerts-audit' }),
  );
  const { BucketARN, RoleARN, ...delivery } =
    DeliveryStreamDescription.Destinations[0].ExtendedS3DestinationDescription;
  expect(delivery).toHaveProperty('BufferingHints');
  expect(properties('KinesisFirehose::DeliveryStream')).toMatchObject([
    { ExtendedS3DestinationConfiguration: delivery },
  ]);
});

it('can start at a given time, paused, on a mapping of its own', () => {
  const other = templateOf(everything({ stream: { start: '2025-03-01T07:00:00Z', paused: true } }));
  expect(other.properties('Lambda::EventSourceMapping')).toContainEqual(
    expect.objectContaining({
      StartingPosition: 'AT_TIMESTAMP',
      StartingPositionTimestamp: 1740812400,
      Enabled: false,
    }),
  );
  expect(other.properties('Lambda::Alias')).toMatchObject([{ Name: 'from-1740812400' }]);
});

it('can lock the audit trail for its retention, and has a column for all that the example queries use', () => {
  const other = templateOf(everything({ audit: { retention: '30d', lock: 'compliance', athena: true } }));
  expect(other.properties('S3::Bucket')[0]).toMatchObject({
    ObjectLockConfiguration: { Rule: { DefaultRetention: { Mode: 'COMPLIANCE', Days: 30 } } },
    LifecycleConfiguration: { Rules: [{ ExpirationInDays: 30 }] },
  });
  const { StorageDescriptor, PartitionKeys } = other.properties('Glue::Table')[0].TableInput;
  const columns = [...StorageDescriptor.Columns, ...PartitionKeys].map(({ Name }) => Name);
  const queries = /```sql\n([^`]+)```/.exec(readFileSync('docs/operations.md', 'utf8'))[1];
  const names = queries.replace(/--.*|'[^']*'/g, '').match(/\b[a-z_]+\b(?!\()/g);
  expect(names.filter((name) => !columns.includes(name) && name !== 'audit')).toEqual([]);
});

it('sends each alarm to a topic that CloudWatch can publish to, and has a runbook section for it', () => {
  const sections = [...readFileSync('docs/runbook.md', 'utf8').matchAll(/^#+ (.+)$/gm)].map(([, title]) =>
    title.toLowerCase().replaceAll(' ', '-'),
  );
  const topic = json.Outputs.OperatorsTopicArn.Value;
  for (const {
    AlarmActions,
    OKActions,
    AlarmDescription,
    ComparisonOperator,
    Statistic,
    TreatMissingData,
  } of properties('CloudWatch::Alarm')) {
    expect([AlarmActions, OKActions]).toEqual([[topic], [topic]]);
    expect(AlarmDescription).toMatch(/^For patients: .+\.\nFirst: .+\.\nRunbook: /);
    expect(sections).toContain(AlarmDescription.split('#')[1]);
    const countsWhatMustGoOn = ComparisonOperator === 'LessThanThreshold' && Statistic === 'Sum';
    expect(TreatMissingData).toBe(countsWhatMustGoOn ? 'breaching' : 'notBreaching');
  }
  const allowed = ({ Statement }) =>
    Statement.filter(
      ({ Effect, Principal }) =>
        Effect === 'Allow' && [Principal.Service].flat().includes('cloudwatch.amazonaws.com'),
    ).flatMap(({ Action }) => Action);
  const policy = properties('SNS::TopicPolicy').find(({ Topics }) => Topics[0].Ref === topic.Ref);
  expect(allowed(policy.PolicyDocument)).toEqual(['sns:Publish']);
  expect(allowed(properties('KMS::Key')[0].KeyPolicy)).toEqual(['kms:Decrypt', 'kms:GenerateDataKey*']);
});

it('shows every metric on the dashboard', () => {
  const metrics = readFileSync('lib/aws/telemetry.ts', 'utf8').match(/psdl\.[\w.]+/g);
  const body = JSON.stringify(properties('CloudWatch::Dashboard'));
  expect(metrics.filter((name) => !body.includes(name))).toEqual([]);
});
