// A model of the monthly bill in us-east-1, from the calls and bytes that the other benchmarks measured.

const [HOURS, SECONDS] = [730, 730 * 3600];
const READINGS_PER_SET = 3;
const RECORD_BYTES = 150;

const PRICES = {
  // The shard, its fan-out consumer, and retention past a day.
  shardHour: 0.015 + 0.015 + 0.02,
  record: 0.014e-6 + (0.013 * RECORD_BYTES) / 1e9,
  writeUnit: 0.625e-6,
  lambdaGbSecond: 13.3334e-6,
  // The request, its kilobyte of log, and its audit object.
  invocation: 0.2e-6 + 0.5e-6,
  object: 5e-6,
  storedGb: 0.023,
  // Sweeps, the key, a secret, metrics, alarms and the dashboard.
  fixed: 14,
  kpu: 0.11 * HOURS + 50 * 0.1,
};

/** Assumed: how long a batch waits for S3 and DynamoDB, and that shards and KPUs are half full. */
const WAIT_SECONDS = 0.05;
const LOAD = 0.5;

function billOf(beds, stepSeconds, measured) {
  const perSecond = beds / stepSeconds;
  const shards = Math.max(2, Math.ceil(perSecond / (1000 * LOAD)));
  const busyShare = ((perSecond / shards) * measured.handlerWide) / 1000;
  // A shard's next batch starts when its last has ended and a record is waiting.
  const batches = shards * Math.min(perSecond / shards, (1 - busyShare) / WAIT_SECONDS);
  const writeUnits = perSecond * measured[stepSeconds === 1 ? 'perSecondWriteUnits' : 'perMinuteWriteUnits'];
  const kinesis = shards * PRICES.shardHour * HOURS + perSecond * SECONDS * PRICES.record;
  const parts = {
    Kinesis: kinesis,
    DynamoDB: writeUnits * SECONDS * PRICES.writeUnit,
    Lambda:
      SECONDS *
      ((batches * WAIT_SECONDS + shards * busyShare) * (1769 / 1024) * PRICES.lambdaGbSecond +
        batches * PRICES.invocation),
    S3: SECONDS * (batches * PRICES.object + ((perSecond * measured.auditBytes) / 1e9) * PRICES.storedGb),
  };
  const kpus = 1 + Math.ceil((perSecond * READINGS_PER_SET) / (measured.flinkSliding * LOAD));
  const total = Object.values(parts).reduce((sum, part) => sum + part, PRICES.fixed);
  return {
    shards,
    writeUnits,
    dollars: { ...parts, Total: total, 'Flink and Kinesis': kpus * PRICES.kpu + kinesis },
  };
}

/** As the manual's table. */
export function printCost(_report, _options, measured) {
  if (!['handlerWide', 'perSecondWriteUnits', 'flinkSliding'].every((key) => key in measured))
    throw new Error('The bill needs the results of handler, storage and flink: run those first');
  const rounded = (value) => value.toLocaleString('en-US', { maximumSignificantDigits: 2 });
  const rows = [60, 1].flatMap((stepSeconds) =>
    [20, 500, 10_000].map((beds) => {
      const { shards, writeUnits, dollars } = billOf(beds, stepSeconds, measured);
      const amounts = Object.entries(dollars).map(([name, amount]) => [name, `$${rounded(amount)}`]);
      return {
        Beds: rounded(beds),
        'A set each': stepSeconds === 1 ? 'second' : 'minute',
        Shards: shards,
        'Write units/s': rounded(writeUnits),
        ...Object.fromEntries(amounts),
      };
    }),
  );
  const headers = Object.keys(rows[0]);
  for (const cells of [headers, headers.map(() => '--:'), ...rows.map(Object.values)])
    console.log(`| ${cells.join(' | ')} |`);
}
