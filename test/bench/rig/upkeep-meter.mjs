import {
  entryLimits,
  LEAST_SNAPSHOTS,
  NEARLY_DUE,
  UPKEEP,
} from '../../../dist/lib/evaluate/partition/upkeep.js';
import { JOURNAL_SIZE } from '../../../dist/lib/state/journal/partitioning.js';
import { CHUNK, checkpointKey, HEAD, journalKey, patientKey } from '../../../dist/lib/state/keys.js';
import { bytesOfItem, readUnitsOf, writeUnitsOf } from './table.mjs';

const PATIENT_KEY_LENGTH = patientKey('').length;
const DAY_SECONDS = 86_400;
const EMPTIED_ENTRY_BYTES = 50;

/** A run's snapshots may exceed its share of a cycle by a round and this part of that share. Further means that the shard was not in a steady state. */
const SNAPSHOT_TOLERANCE = 0.2;

const sum = (numbers) => numbers.reduce((total, number) => total + number, 0);

/** Watches a short run's calls to the table, and adds the upkeep that only a long run would show. */
export class UpkeepMeter {
  #entryUnits = [];
  #entryBytes = [];
  /** The queries of the journal that found fewer rows than they asked for. */
  #shortReads = [];
  #checkpointUnits = 0;
  #snapshots = { count: 0, headUnits: 0, addedUnits: 0, deletedUnits: 0 };

  constructor(cloud) {
    this.cloud = cloud;
    const call = cloud.call.bind(cloud);
    cloud.call = (lambda, name, input) => {
      const usage = cloud.usage[lambda];
      const { writeUnits } = usage;
      const answer = call(lambda, name, input);
      this.#note(input, usage.writeUnits - writeUnits);
      if (name === 'Query') this.#noteQuery(input, answer.output);
      return answer;
    };
  }

  /** Stops watching, and returns the usage of `evaluate` in a steady state. */
  finish(bedCount, seconds) {
    delete this.cloud.call;
    const usage = this.cloud.usage.evaluate;
    const { headUnits, addedUnits, deletedUnits } = this.#snapshots;
    const further = this.#furtherSnapshots(bedCount, seconds);
    // The older history is sparse, so chunks may still be piling up. In the long run each is deleted, at the cost of a write.
    const furtherUnits = further.writeUnits + Math.max(0, addedUnits - deletedUnits);
    return {
      ...usage,
      readUnits: usage.readUnits + further.readUnits + this.#lastLapReadUnits(seconds),
      writeUnits:
        usage.writeUnits +
        furtherUnits +
        this.#checkpointCorrection(bedCount, seconds) +
        this.#overwriteUnits(seconds),
      snapshotWriteUnits: headUnits + addedUnits + deletedUnits + furtherUnits,
    };
  }

  /**
   * Snapshots come in rounds, so a short run has more or fewer than its share. Each of the difference reads and writes
   * a head like those in the table, and shares an entry with its round. The chunks depend only on the readings.
   */
  #furtherSnapshots(bedCount, seconds) {
    const { count } = this.#snapshots;
    const byTime = (seconds * 1000) / UPKEEP.snapshotAfterMs;
    // Upkeep counts entries as well as time, and on a shard with many batches the entries come first.
    const byEntries = (this.#entryUnits.length - seconds) / entryLimits(bedCount).snapshot;
    const steady = (bedCount * Math.max(byTime, byEntries)) / ((1 + NEARLY_DUE) / 2);
    if (count > LEAST_SNAPSHOTS + steady * (1 + SNAPSHOT_TOLERANCE))
      throw new Error(`The run had ${count} snapshots, where a steady state has ${Math.round(steady)}`);
    const heads = [...this.cloud.table.items()].filter(
      ({ pk, sk }) => pk.S.length === PATIENT_KEY_LENGTH && sk.S === HEAD,
    );
    if (heads.length < bedCount) throw new Error(`Only ${heads.length} of ${bedCount} beds have a snapshot`);
    const furtherOf = (unitsOf) => ((steady - count) * sum(heads.map(unitsOf))) / heads.length;
    return {
      writeUnits: furtherOf((head) => writeUnitsOf(head) + 1 / LEAST_SNAPSHOTS),
      readUnits: furtherOf((head) => readUnitsOf(bytesOfItem(head), true)),
    };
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
    if (this.#isRingSlow(seconds)) return 0;
    return sum(units.map((each, rank) => (each * (2 * rank + 1)) / units.length)) - sum(units);
  }

  /** Once the ring has turned, a query gets all the rows that it asks for. Those of the last lap are taken from this run's. */
  #lastLapReadUnits(seconds) {
    const sizes = this.#isRingSlow(seconds) ? [EMPTIED_ENTRY_BYTES] : this.#entryBytes;
    let next = 0;
    const lastLapBytes = (count) => sum(Array.from({ length: count }, () => sizes[next++ % sizes.length]));
    return sum(
      this.#shortReads.map(
        ({ sizeBytes, lacking }) =>
          readUnitsOf(sizeBytes + lastLapBytes(lacking), true) - readUnitsOf(sizeBytes, true),
      ),
    );
  }

  #isRingSlow(seconds) {
    return (this.#entryUnits.length / seconds) * DAY_SECONDS < JOURNAL_SIZE;
  }

  #noteQuery({ ExpressionAttributeValues: values, Limit }, { Items }) {
    if (values[':key']?.S === journalKey(0) && Items.length < Limit)
      this.#shortReads.push({ sizeBytes: sum(Items.map(bytesOfItem)), lacking: Limit - Items.length });
  }

  #note({ Item, Key, ExpressionAttributeValues: values }, writeUnits) {
    const { pk, sk } = Item ?? Key ?? { pk: values?.[':key'] };
    if (pk?.S === journalKey(0) && Item?.body) {
      this.#entryUnits.push(writeUnits);
      this.#entryBytes.push(bytesOfItem(Item));
    }
    if (pk?.S === checkpointKey(0)) this.#checkpointUnits += writeUnits;
    if (pk?.S.length !== PATIENT_KEY_LENGTH) return;
    const snapshots = this.#snapshots;
    if (sk?.S.startsWith(CHUNK)) snapshots[Item ? 'addedUnits' : 'deletedUnits'] += writeUnits;
    else if (Item) {
      snapshots.headUnits += writeUnits;
      snapshots.count++;
    }
  }
}
