// On-demand list prices in us-east-1, in dollars. Check them before you budget.
import { AUDIT_DELIVERY } from '../../../dist/lib/audit/delivery.js';
import { FUNCTIONS } from '../../../dist/lib/aws/functions.js';

const HOURS = 730;
const MONTH_SECONDS = HOURS * 3600;
const GB = 2 ** 30;

const PRICES = {
  // The shard, its fan-out consumer, and retention past a day.
  shardHour: 0.015 + 0.015 + 0.02,
  streamUnit: 0.014e-6,
  fanOutGb: 0.013,
  writeUnit: 0.625e-6,
  readUnit: 0.125e-6,
  lambdaGbSecond: 13.3334e-6,
  invocation: 0.2e-6,
  logGb: 0.5,
  firehoseGb: 0.029,
  object: 5e-6,
  storedGb: 0.023,
  snsRequest: 0.5e-6,
  sqsRequest: 0.4e-6,
  kpuMonth: 0.11 * HOURS + 50 * 0.1,
};

/** Assumed, with the 26 bytes that AWS adds to each line: Lambda's own three lines for an invocation, and a line of metrics. */
const LOG_BYTES = { invocation: 375, metrics: 700 };

/** The key, a secret, metrics, alarms, the dashboard, heartbeats, the queue of sweeps and the table's storage. */
export const FIXED_DOLLARS = 16;

/** Firehose writes when its interval ends or its buffer is full. The rest are direct puts. */
export function objectsPerMinute({ auditBytes, objects }, seconds) {
  const { IntervalInSeconds, SizeInMBs } = AUDIT_DELIVERY.BufferingHints;
  return (
    (60 * (Math.max(seconds / IntervalInSeconds, auditBytes / (SizeInMBs * 2 ** 20)) + objects)) / seconds
  );
}

/** A month of a whole stack, from the usage of one shard's `evaluate`, and of `wake`, over some seconds. */
export function monthlyBill(usage, seconds, shards) {
  const { wake } = usage;
  const evaluate = Object.fromEntries(
    Object.entries(usage.evaluate).map(([key, value]) => [key, value * shards]),
  );
  const both = (key) => evaluate[key] + wake[key];
  const gbSeconds =
    (evaluate.durationMs * FUNCTIONS.evaluate.memoryMb + wake.durationMs * FUNCTIONS.wake.memoryMb) /
    1000 /
    1024;
  const logBytes = both('invocations') * LOG_BYTES.invocation + both('metricLines') * LOG_BYTES.metrics;
  const spent = {
    Kinesis:
      (shards * PRICES.shardHour * seconds) / 3600 +
      evaluate.streamUnits * PRICES.streamUnit +
      (evaluate.streamBytes / GB) * PRICES.fanOutGb,
    DynamoDB: both('writeUnits') * PRICES.writeUnit + both('readUnits') * PRICES.readUnit,
    Lambda:
      gbSeconds * PRICES.lambdaGbSecond +
      both('invocations') * PRICES.invocation +
      (logBytes / GB) * PRICES.logGb,
    Audit:
      (both('firehoseBilledBytes') / GB) * PRICES.firehoseGb +
      ((objectsPerMinute(evaluate, seconds) * seconds) / 60) * PRICES.object,
    'Audit storage': (both('auditBytes') / GB) * PRICES.storedGb,
    SNS: both('snsRequests') * PRICES.snsRequest + both('sqsRequests') * PRICES.sqsRequest,
  };
  return Object.fromEntries(
    Object.entries(spent).map(([name, dollars]) => [name, (dollars * MONTH_SECONDS) / seconds]),
  );
}

/** AWS bills one KPU more than the job runs on. */
export const flinkDollars = (cores) => (1 + Math.ceil(cores)) * PRICES.kpuMonth;
