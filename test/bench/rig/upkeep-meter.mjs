import { entryLimits, UPKEEP } from '../../../dist/lib/evaluate/partition/upkeep.js';
import { JOURNAL_SIZE } from '../../../dist/lib/state/journal/partitioning.js';
import { CHUNK, checkpointKey, journalKey, patientKey } from '../../../dist/lib/state/keys.js';
import { writeUnitsOf } from './table.mjs';

const PATIENT_KEY_LENGTH = patientKey('').length;
const DAY_SECONDS = 86_400;

/** A run's snapshots may be this far from its share of a cycle. Further means that the shard was not in a steady state. */
const SNAPSHOT_TOLERANCE = 0.2;

const sum = (numbers) => numbers.reduce((total, number) => total + number, 0);

/** Watches a short run's calls to the table, and adds the upkeep that only a long run would show. */
export class UpkeepMeter {
  #entryUnits = [];
  #checkpointUnits = 0;
  #snapshots = { count: 0, headUnits: 0, readUnits: 0, addedUnits: 0, deletedUnits: 0 };

  constructor(cloud) {
    this.cloud = cloud;
    const call = cloud.call.bind(cloud);
    cloud.call = (lambda, name, input) => {
      const usage = cloud.usage[lambda];
      const { readUnits, writeUnits } = usage;
      const answer = call(lambda, name, input);
      this.#note(input, usage.readUnits - readUnits, usage.writeUnits - writeUnits);
      return answer;
    };
  }

  /** Stops watching, and returns the usage of `evaluate` in a steady state. */
  finish(bedCount, seconds) {
    delete this.cloud.call;
    const usage = this.cloud.usage.evaluate;
    const { headUnits, readUnits, addedUnits, deletedUnits } = this.#snapshots;
    const furtherShare = this.#furtherSnapshots(bedCount, seconds);
    // The older history is sparse, so chunks may still be piling up. In the long run each is deleted, at the cost of a write.
    const furtherUnits = furtherShare * headUnits + Math.max(0, addedUnits - deletedUnits);
    return {
      ...usage,
      readUnits: usage.readUnits + furtherShare * readUnits,
      writeUnits:
        usage.writeUnits +
        furtherUnits +
        this.#checkpointCorrection(bedCount, seconds) +
        this.#overwriteUnits(seconds),
      snapshotWriteUnits: headUnits + addedUnits + deletedUnits + furtherUnits,
    };
  }

  /** As a share of those that were metered. Each reads and writes a head, and the chunks depend only on the readings. */
  #furtherSnapshots(bedCount, seconds) {
    const { count } = this.#snapshots;
    const byTime = (bedCount * seconds * 1000) / UPKEEP.snapshotAfterMs;
    // Upkeep counts entries as well as time, and on a shard with many batches the entries come first.
    const steady = Math.max(byTime, (bedCount * this.#entryUnits.length) / entryLimits(bedCount).snapshot);
    const margin = 2 + SNAPSHOT_TOLERANCE * byTime;
    if (count < byTime - margin || count > steady + margin)
      throw new Error(`The run had ${count} snapshots, where a steady state has ${Math.round(steady)}`);
    return count === 0 ? 0 : Math.max(count, steady) / count - 1;
  }

  /** A short run has one checkpoint or none, so it is charged its share of the newest in their place. */
  #checkpointCorrection(bedCount, seconds) {
    const rows = this.cloud.table.partitions.get(checkpointKey(0));
    const units = sum(rows.map((row) => writeUnitsOf(row) * (row.sk.S.startsWith(CHUNK) ? 2 : 1)));
    const count = Math.max(
      (seconds * 1000) / UPKEEP.checkpointAfterMs,
      this.#entryUnits.length / entryLimits(bedCount).checkpoint,
    );
    return count * units - this.#checkpointUnits;
  }

  /** Once the ring has turned, an entry is billed as the larger of itself and any other. A slow ring is emptied first. */
  #overwriteUnits(seconds) {
    const units = this.#entryUnits.toSorted((a, b) => a - b);
    if ((units.length / seconds) * DAY_SECONDS < JOURNAL_SIZE) return 0;
    return sum(units.map((each, rank) => (each * (2 * rank + 1)) / units.length)) - sum(units);
  }

  #note({ Item, Key, ExpressionAttributeValues: values }, readUnits, writeUnits) {
    const { pk, sk } = Item ?? Key ?? { pk: values?.[':key'] };
    if (pk?.S === journalKey(0) && Item?.body) this.#entryUnits.push(writeUnits);
    if (pk?.S === checkpointKey(0)) this.#checkpointUnits += writeUnits;
    if (pk?.S.length !== PATIENT_KEY_LENGTH) return;
    const snapshots = this.#snapshots;
    snapshots.readUnits += readUnits;
    if (sk?.S.startsWith(CHUNK)) snapshots[Item ? 'addedUnits' : 'deletedUnits'] += writeUnits;
    else if (Item) {
      snapshots.headUnits += writeUnits;
      snapshots.count++;
    }
  }
}
