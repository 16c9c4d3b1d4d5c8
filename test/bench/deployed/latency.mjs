import { setTimeout as sleep } from 'node:timers/promises';
import { ListObjectsV2Command } from '@aws-sdk/client-s3';
import { subscribe } from '../../../dist/lib/aws/subscriber.js';
import { startStack } from '../../../dist/lib/local/stack.js';
import { putRecords } from '../../../dist/lib/stream/producer.js';
import { pagingPlan } from '../rig/warm-ward.mjs';
import { deteriorationTrends, scenarioFile, setAt, vitalsOf } from '../workloads.mjs';

/** Beds are not in step: each put has its share of them. A hundred puts a second are a steady flow, which is paced. */
const PUTS_A_SECOND = { latency: 10, latencySteady: 100 };

/** The first seconds start the Lambdas and load every patient. */
const WARM_SECONDS = 10;

/** Each bed has a spike this often. That is longer than an alert keeps firing, so each spike pages. */
const SPIKE_SECONDS = 61;

/** On the embedded stack with no window: from just before a put to a subscriber having its page. */
export async function benchLatency(report, options) {
  for (const [key, slots] of Object.entries(PUTS_A_SECOND)) await measure(key, slots, report, options);
}

async function measure(key, slots, report, { minutes, environments, sized }) {
  const beds = slots * sized(200 / slots);
  const trends = { ...deteriorationTrends(), hr_change: 'delta(HR, 1h) * 0 + last(HR) - 150' };
  const plan = pagingPlan({ shards: 2, scenario: scenarioFile('latency', trends), keepFiringFor: '10s' });
  const stack = await startStack(plan, {
    port: 0,
    warmEnvironments: environments,
    onLog: (line) => line.startsWith('{"_aws"') || console.error(line),
  });
  const { clients, description } = stack;
  const subscriber = await subscribe(clients, description.topics['page-nurse']);
  const [putMs, latencies, puts] = [new Map(), [], []];
  let isRunning = true;
  const listening = (async () => {
    while (isRunning) {
      for (const { patient_id, fired_at, revision } of (await subscriber.receive()).map((body) =>
        JSON.parse(body),
      )) {
        const sentMs = putMs.get(patient_id + fired_at);
        if (sentMs && revision === 1 && putMs.delete(patient_id + fired_at))
          latencies.push(performance.now() - sentMs);
      }
    }
  })();
  const startMs = Date.now();
  const seconds = minutes * 60;
  for (let second = 0; second < seconds; second++) {
    for (let slot = 0; slot < slots; slot++) {
      await sleep(startMs + second * 1000 + (slot * 1000) / slots - Date.now());
      const records = Array.from({ length: beds / slots }, (_, index) => {
        const bed = index * slots + slot;
        const set = setAt(bed * 5 + 1, second, vitalsOf, startMs);
        if (second >= WARM_SECONDS && (second + bed * 7) % SPIKE_SECONDS === 0) {
          set.heart_rate = 190;
          putMs.set(set.patient_id + set.timestamp, performance.now());
        }
        return { partitionKey: set.patient_id, data: Buffer.from(JSON.stringify(set)) };
      });
      puts.push(putRecords(clients.kinesis, description.stream, records));
    }
  }
  await Promise.all(puts);
  for (let waited = 0; putMs.size > 0 && waited < 60; waited++) await sleep(1000);
  isRunning = false;
  await listening;
  const list = new ListObjectsV2Command({ Bucket: description.audit_bucket, Prefix: 'audit/' });
  await stack.flushAudit();
  const { Contents: objects = [] } = await clients.s3.send(list);
  await stack.stop();
  if (putMs.size > 0) throw new Error(`${putMs.size} pages never came`);
  latencies.sort((a, b) => a - b);
  const at = (share) => latencies[Math.ceil(latencies.length * share) - 1];
  report(
    `${key}P50`,
    `Put to page, ${beds} beds in ${slots} puts a second, ${latencies.length} pages: p50 ms`,
    at(0.5),
  );
  report(`${key}P99`, '  p99 ms', at(0.99), { atMost: 150 });
  report(`${key}Objects`, '  audit objects a minute in the bucket', objects.length / minutes, { atMost: 6 });
}
