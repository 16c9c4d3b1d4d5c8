import { Duration, Stack } from 'aws-cdk-lib';
import {
  Alarm,
  ComparisonOperator,
  type IMetric,
  Metric,
  TreatMissingData,
} from 'aws-cdk-lib/aws-cloudwatch';
import { SnsAction } from 'aws-cdk-lib/aws-cloudwatch-actions';
import { PolicyStatement, ServicePrincipal } from 'aws-cdk-lib/aws-iam';
import type { IKey } from 'aws-cdk-lib/aws-kms';
import type { IFunction } from 'aws-cdk-lib/aws-lambda';
import { Topic } from 'aws-cdk-lib/aws-sns';
import type { IQueue } from 'aws-cdk-lib/aws-sqs';
import { Construct } from 'constructs';
import { METRIC_NAMESPACE } from '../pipeline/resources.ts';
import type { MetricName, TimingName } from '../pipeline/telemetry.ts';

export interface AlarmsProps {
  key: IKey;
  service: string;
  functions: { evaluate: IFunction; wake: IFunction } & Partial<Record<string, IFunction>>;
  deadLetterQueues: Partial<Record<string, IQueue>>;
}

const period = Duration.minutes(1);

/** Tells the operators' topic when something is failing. Each alarm names its runbook section. */
export class Alarms extends Construct {
  readonly topic: Topic;

  constructor(scope: Construct, id: string, { key, service, functions, deadLetterQueues }: AlarmsProps) {
    super(scope, id);
    this.topic = new Topic(this, 'Operators', { masterKey: key, enforceSSL: true });
    // CloudWatch's action grants nothing itself, and without both of these an alarm is silent.
    const cloudWatch = new ServicePrincipal('cloudwatch.amazonaws.com');
    key.grant(cloudWatch, 'kms:Decrypt', 'kms:GenerateDataKey*');
    this.topic.addToResourcePolicy(
      new PolicyStatement({
        principals: [cloudWatch],
        actions: ['sns:Publish'],
        resources: [this.topic.topicArn],
        conditions: { StringEquals: { 'aws:SourceAccount': Stack.of(this).account } },
      }),
    );

    const own = (metricName: MetricName | TimingName, statistic: string) =>
      new Metric({ namespace: METRIC_NAMESPACE, metricName, dimensionsMap: { service }, statistic, period });
    this.above(
      'Lag',
      functions.evaluate.metric('IteratorAge', { statistic: 'Maximum', period }),
      30_000,
      'lag',
    );
    this.above('Failures', own('psdl.failures', 'Sum'), 0, 'failures');
    this.above('DeadLetters', own('psdl.records.rejected', 'Sum'), 0, 'dead-letters');
    this.above('StuckOutbox', own('psdl.outbox.age', 'Maximum'), 30_000, 'stuck-outbox');
    for (const [name, lambda] of Object.entries(functions)) {
      if (lambda) this.above(`Errors-${name}`, lambda.metricErrors({ period }), 0, 'failures');
    }
    for (const [name, queue] of Object.entries(deadLetterQueues)) {
      if (queue)
        this.above(name, queue.metricApproximateNumberOfMessagesVisible({ period }), 0, 'undelivered');
    }
    // `wake` runs every two seconds, so here a missing figure is itself the fault.
    new Alarm(this, 'TimersStopped', {
      metric: functions.wake.metricInvocations({ period }),
      comparisonOperator: ComparisonOperator.LESS_THAN_THRESHOLD,
      threshold: 15,
      evaluationPeriods: 3,
      treatMissingData: TreatMissingData.BREACHING,
      alarmDescription: 'See docs/operations.md#timers-stopped',
    }).addAlarmAction(new SnsAction(this.topic));
  }

  /** These figures are only reported when there is work, so their absence is no fault. */
  private above(id: string, metric: IMetric, threshold: number, section: string): void {
    new Alarm(this, id, {
      metric,
      comparisonOperator: ComparisonOperator.GREATER_THAN_THRESHOLD,
      threshold,
      evaluationPeriods: 1,
      treatMissingData: TreatMissingData.NOT_BREACHING,
      alarmDescription: `See docs/operations.md#${section}`,
    }).addAlarmAction(new SnsAction(this.topic));
  }
}
