import { STREAM_BATCH_SIZE } from '../../../dist/lib/stream/record.js';
import { noise, START_MS, setAt } from '../workloads.mjs';

const SWEEP_INTERVAL_MS = 2000;
const MAX_PAYLOAD_BYTES = 6_000_000;
const RECORD_ENVELOPE_BYTES = 500;

/** When in its period a bed's record arrives, as a share of the period. */
export const PHASES = {
  together: () => 0,
  scattered: (bed) => noise(bed, 99),
  inFivePuts: (bed) => Math.floor(noise(bed, 99) * 5) / 5,
};

/** A shard's beds, its sweeps and its event source mapping, on the cloud's clock. */
export class Shard {
  /** The last second that each bed has sent. */
  sentSeconds = new Map();
  #batches = 0;

  /** `earlyMsOf` says how long before its second a bed's set is timed, and `jitterMsOf` how much sooner than usual it arrives. */
  constructor({ cloud, bedCount, sweep, vitalsOf, earlyMsOf = () => 0, jitterMsOf = () => 0 }) {
    Object.assign(this, { cloud, sweep, vitalsOf, earlyMsOf, jitterMsOf, beds: [] });
    for (let bed = 0; this.beds.length < bedCount; bed++)
      if (cloud.isOnFirstShard(`bed-${bed}`)) this.beds.push(bed);
  }

  /** Admits each bed, with one record that holds its past at a set every `stepSeconds`. */
  async backfill(seconds, environments, stepSeconds) {
    const { cloud } = this;
    cloud.nowMs += seconds * 1000;
    for (const bed of this.beds) {
      const { patient_id, timestamp } = setAt(bed, this.second() - seconds);
      const admission = { patient_id, timestamp, attributes: { age: 60 } };
      cloud.append(patient_id, Buffer.from(JSON.stringify(admission)), cloud.nowMs);
      this.#send(bed, cloud.nowMs, stepSeconds, seconds / stepSeconds);
    }
    while (cloud.backlog.length > 0) await this.deliver(environments);
  }

  /**
   * Runs for some seconds, giving each batch to one of the environments at random. A batch starts when the last
   * has ended and a record is waiting, or when its window ends or it is full. All is evaluated by the end.
   */
  async run(
    seconds,
    environments,
    { windowMs = 0, stepSeconds = 1, setsPerRecord = 1, phaseOf = PHASES.scattered },
  ) {
    const { cloud } = this;
    const startMs = Math.ceil(cloud.nowMs / 1000) * 1000;
    const endMs = startMs + seconds * 1000;
    const periodMs = stepSeconds * setsPerRecord * 1000;
    const arrivals = this.beds
      .map((bed) => ({ bed, offsetMs: Math.floor(phaseOf(bed) * periodMs) }))
      .sort((a, b) => a.offsetMs - b.offsetMs);
    let sent = 0;
    let sweepMs = Math.ceil(startMs / SWEEP_INTERVAL_MS) * SWEEP_INTERVAL_MS;
    const recordMs = () =>
      startMs + Math.floor(sent / arrivals.length) * periodMs + arrivals[sent % arrivals.length].offsetMs;
    const nextMs = () => Math.min(recordMs(), sweepMs);
    const advanceTo = async (timeMs) => {
      while (nextMs() <= timeMs && nextMs() < endMs) {
        cloud.nowMs = nextMs();
        if (recordMs() <= sweepMs)
          this.#send(arrivals[sent++ % arrivals.length].bed, cloud.nowMs, stepSeconds, setsPerRecord);
        else {
          await this.sweep(sweepMs);
          sweepMs += SWEEP_INTERVAL_MS;
        }
      }
      cloud.nowMs = timeMs;
    };
    for (let windowEndMs = startMs; nextMs() < endMs || cloud.backlog.length > 0; ) {
      const isWaiting = () =>
        cloud.backlog.length === 0 || (cloud.backlog.length < STREAM_BATCH_SIZE && nextMs() <= windowEndMs);
      while (isWaiting() && nextMs() < endMs) await advanceTo(Math.max(cloud.nowMs, nextMs()));
      if (cloud.backlog.length === 0) break;
      if (cloud.backlog.length < STREAM_BATCH_SIZE) await advanceTo(Math.max(cloud.nowMs, windowEndMs));
      windowEndMs = cloud.nowMs + windowMs;
      const durationMs = await this.deliver(environments);
      await advanceTo(cloud.nowMs + durationMs);
    }
    // The last window may end after the run does, and the next run must still start on its second.
    cloud.nowMs = endMs;
  }

  /** Gives one batch to an environment, and returns how long it took. What it leaves stays in the backlog. */
  async deliver(environments) {
    const { backlog } = this.cloud;
    let sizeBytes = 0;
    const Records = backlog.slice(0, STREAM_BATCH_SIZE).filter(({ kinesis }) => {
      sizeBytes += kinesis.data.length + RECORD_ENVELOPE_BYTES;
      return sizeBytes <= MAX_PAYLOAD_BYTES;
    });
    const environment = environments[Math.floor(noise(++this.#batches, 7, 7) * environments.length)];
    const { result, durationMs } = await environment.invoke({ Records });
    const failed = new Set(result.batchItemFailures.map(({ itemIdentifier }) => itemIdentifier));
    const handled =
      failed.size === 0
        ? Records.length
        : Records.findIndex(({ kinesis }) => failed.has(kinesis.sequenceNumber));
    if (handled <= 0) throw new Error('A batch made no progress');
    backlog.splice(0, handled);
    return durationMs;
  }

  setOf(bed, second, vitalsOf = this.vitalsOf) {
    return setAt(bed, second, vitalsOf, START_MS - this.earlyMsOf(bed, second));
  }

  /** Counted from the start of the workload. */
  second(timeMs = this.cloud.nowMs) {
    return Math.floor((timeMs - START_MS) / 1000);
  }

  /** One record with the bed's sets up to now. When the way of sending changes, no second is sent twice. */
  #send(bed, arrivalMs, stepSeconds, setCount) {
    const newest = this.second(arrivalMs);
    const sets = Array.from({ length: setCount }, (_, index) => newest - (setCount - 1 - index) * stepSeconds)
      .filter((second) => second > (this.sentSeconds.get(bed) ?? -1))
      .map((second) => this.setOf(bed, second));
    if (sets.length === 0) return;
    this.sentSeconds.set(bed, newest);
    this.cloud.usage.evaluate.sets += sets.length;
    const data = Buffer.from(JSON.stringify(setCount === 1 ? sets[0] : sets));
    this.cloud.append(`bed-${bed}`, data, arrivalMs - this.jitterMsOf(bed, newest));
  }
}
