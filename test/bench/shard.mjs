// One shard's consumer: shard.mjs <JSON options>. It runs the deployed bundle against emulators in
// another process, so that only its own CPU counts, and reports that.
import { pathToFileURL } from 'node:url';
import { cpuSeconds } from './measure.mjs';
import { SIGNALS, vitalsOf } from './workloads.mjs';

const { folder, beds, isWide, batchSize, warmSeconds, seconds, startMs } = JSON.parse(process.argv[2]);
const { handler } = await import(pathToFileURL(`${folder}/index.mjs`).href);
const MORE = { RR: 'respiratory_rate', DBP: 'diastolic_blood_pressure' };
let sequence = 10n ** 55n;

/** Five vitals a bed: in one record, or in one each. */
function recordsAt(second) {
  const timestamp = new Date(startMs + second * 1000).toISOString();
  return Array.from({ length: beds }, (_, bed) => {
    const values = { ...vitalsOf(bed, second), RR: 14 + (second % 3), DBP: 70 + (second % 5) };
    const readings = Object.entries(values).map(([signal, value]) => [
      SIGNALS[signal] ?? MORE[signal],
      value,
    ]);
    const events = isWide
      ? [Object.fromEntries(readings)]
      : readings.map(([signal_type, value]) => ({ signal_type, value }));
    return events.map((event) => {
      const sequenceNumber = String(++sequence);
      const data = Buffer.from(JSON.stringify({ patient_id: `bed-${bed}`, timestamp, ...event })).toString(
        'base64',
      );
      const kinesis = {
        sequenceNumber,
        partitionKey: `bed-${bed}`,
        data,
        approximateArrivalTimestamp: Date.parse(timestamp) / 1000,
      };
      return { eventID: `shardId-000000000000:${sequenceNumber}`, eventSourceARN: 'stream', kinesis };
    });
  }).flat();
}

let [spent, count] = [0, 0];
for (let second = 0; second < warmSeconds + seconds; second++) {
  const records = recordsAt(second);
  for (let start = 0; start < records.length; start += batchSize) {
    // Lambda hands over text, so parsing the event counts too.
    const payload = JSON.stringify({ Records: records.slice(start, start + batchSize) });
    const startedSeconds = cpuSeconds();
    const { batchItemFailures } = await handler(JSON.parse(payload), {
      getRemainingTimeInMillis: () => 60_000,
    });
    if (batchItemFailures.length > 0) throw new Error('A batch failed');
    if (second >= warmSeconds) spent += cpuSeconds() - startedSeconds;
  }
  if (second >= warmSeconds) count += records.length;
}
console.log(JSON.stringify({ cpuMsPerRecord: (spent / count) * 1000 }));
