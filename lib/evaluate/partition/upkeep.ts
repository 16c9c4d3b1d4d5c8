import pMap from 'p-map';
import { DAY_MS, MINUTE_MS, SECOND_MS } from '../../primitives/duration.ts';
import type { Services } from '../../runtime/services.ts';
import type { Progress } from '../../state/journal/entry.ts';
import type { Partition } from '../../state/journal/partition.ts';
import type { Member, PartitionState } from '../../state/journal/partition-state.ts';
import { patientKey } from '../../state/keys.ts';
import { MAX_HEAD_HISTORY_BYTES, wholeLogs } from '../../state/snapshots/history-log.ts';
import { emptyItem, type Item, StateError } from '../../state/snapshots/item.ts';
import { sealed } from '../../state/snapshots/logs.ts';
import { contentsOf, historiesAfter } from '../../state/stored-state.ts';
import type { PatientState } from '../patient/patient-state.ts';
import type { Patients } from '../patient/patients.ts';

/** A partition, and what its next entry is to say. */
interface Served {
  partition: Partition;
  progress: Progress;
}

export interface UpkeepSettings {
  /** How long a change may be only in the journal. Longer saves writes, and gives a cold environment more to read. */
  snapshotAfterMs: number;
  checkpointAfterMs: number;
  /** A history up to this size is written whole. A longer one is added to. */
  maxWholeBytes: number;
}

export const UPKEEP: UpkeepSettings = {
  snapshotAfterMs: 40 * MINUTE_MS,
  checkpointAfterMs: 5 * MINUTE_MS,
  maxWholeBytes: MAX_HEAD_HISTORY_BYTES,
};

const INTERVAL_MS = 1.5 * SECOND_MS;
const CONCURRENTLY = { concurrency: 16 };

/** A back-fill is moved out of the journal soon, since every cold environment reads all of that. */
const MAX_CHANGE_BYTES = 64 * 1024;

/**
 * With no batching window, entries come so fast that their number slows a cold environment too. It reads all that
 * the last checkpoint needed, so that must be recent as well. A large partition waits longer, as it has more to write.
 * The limit for a snapshot is on the entries beyond one a second, which is what a window of 1s makes.
 */
export function entryLimits(memberCount: number): { snapshot: number; checkpoint: number } {
  const snapshot = Math.min(3000, Math.max(1500, 3 * memberCount));
  return { snapshot, checkpoint: snapshot / 5 };
}

/** Longer than an invocation, so that no writer can add a chunk after a patient's last snapshot has deleted them all. */
const LAST_SNAPSHOT_AFTER_MS = 2 * MINUTE_MS;

/** The next batch waits for a round of upkeep, so a round does little: a share of the patients, and a few entries. */
export const LEAST_SNAPSHOTS = 8;
const SNAPSHOT_SHARE = 1 / 128;
const MAX_TRIMMED = 32;

/** A round costs an entry and a wait, so it is filled up with patients who are this far on their way to being due. */
export const NEARLY_DUE = 0.95;

/** Keeps a partition's journal short. It runs after a batch has been published, and its failures fail no batch. */
export class Upkeep {
  private readonly lastRunMs = new WeakMap<Partition, number>();

  constructor(
    private readonly services: Services,
    private readonly patients: Patients,
    private readonly settings = UPKEEP,
  ) {}

  async runIfDue(work: Served): Promise<void> {
    const { partition, progress } = work;
    const { state, journal } = partition;
    const nowMs = this.services.runtime.now();
    const isPressed = state.number - state.checkpoint.replayFrom > journal.size / 2;
    if (!isPressed && nowMs - (this.lastRunMs.get(partition) ?? 0) < INTERVAL_MS) return;
    this.lastRunMs.set(partition, nowMs);
    const isDueAt = (share: number) => (member: Member) =>
      this.needsSnapshot(member, state, journal.size, nowMs, share);
    const nearlyDue = [...state.members.values()].filter(isDueAt(NEARLY_DUE));
    const due = nearlyDue.sort((a, b) => oldestOf(a) - oldestOf(b)).filter(isDueAt(1));
    const round = new Set(due.length > 0 ? [...due, ...nearlyDue] : []);
    const count =
      Math.max(LEAST_SNAPSHOTS, Math.ceil(state.members.size * SNAPSHOT_SHARE)) * (isPressed ? 8 : 1);
    await this.snapshot(work, [...round].slice(0, count));
    const newEntries = state.number - state.checkpoint.number;
    const isOld = nowMs - state.checkpoint.timeMs >= this.settings.checkpointAfterMs;
    // The entry that tells of a checkpoint is no reason for another. But if it was lost, only another can end an open chain.
    const isWorthIt =
      newEntries > 1 ||
      state.oldestNeeded() > state.checkpoint.replayFrom + 1 ||
      state.chains.isOpenAfter(state.number);
    if (
      (isOld && isWorthIt) ||
      newEntries > Math.min(journal.size / 8, entryLimits(state.members.size).checkpoint)
    )
      await this.checkpoint(work);
    if (!progress.snapshots) await this.trim(work, nowMs);
  }

  /** For a ring that is full: snapshots every patient, so that a checkpoint frees all of it. False if that failed. */
  async makeRoom(work: Served): Promise<boolean> {
    const { state } = work.partition;
    await this.snapshot(
      work,
      [...state.members.values()].filter(({ changes }) => changes.count > 0),
    );
    await this.checkpoint(work);
    return (work.progress.checkpoint?.replayFrom ?? 0) > state.checkpoint.replayFrom;
  }

  private needsSnapshot(
    { changes, wakeMs, changeBytes }: Member,
    state: PartitionState,
    size: number,
    nowMs: number,
    share: number,
  ): boolean {
    if (changes.count === 0) return wakeMs === null;
    const entryCount = state.number - changes.firstNumber;
    if (entryCount > size / 4) return true;
    if (wakeMs === null) return nowMs - changes.lastTimeMs >= LAST_SNAPSHOT_AFTER_MS;
    const ageMs = nowMs - changes.firstTimeMs;
    const isOld = ageMs >= share * this.settings.snapshotAfterMs;
    const isBehind = entryCount - ageMs / SECOND_MS > share * entryLimits(state.members.size).snapshot;
    return isOld || isBehind || changeBytes > MAX_CHANGE_BYTES;
  }

  private async snapshot({ progress }: Served, members: readonly Member[]): Promise<void> {
    const write = async (member: Member) => {
      const upTo = await this.writeSnapshot(member.patientId).catch((error) => {
        this.services.telemetry.failure('writing a snapshot', error);
        // Changes to a snapshot that is corrupt are of no use, and must not keep the journal from being trimmed.
        return error instanceof StateError ? member.lastNumber : undefined;
      });
      if (upTo !== undefined) progress.snapshots = [...(progress.snapshots ?? []), [member.patientId, upTo]];
    };
    await pMap(members, write, CONCURRENTLY);
  }

  /** Returns the journal number that the patient's snapshot now holds, or undefined if another writer came between. */
  private async writeSnapshot(patientId: string): Promise<number | undefined> {
    const { patients } = this;
    const { store, runtime, plan } = this.services;
    const state = patients.takeCached(patientId) ?? (await patients.load(patientId));
    try {
      // The last snapshot reads all the rows, so that no chunk is left behind.
      const known = state.wakeMs === null ? undefined : state.snapshot;
      // The conditional write shows whether this is still the newest, which spares a read when the journal says so.
      const isCurrent = !!known?.journalNumber && known.journalNumber === state.member?.snapshotNumber;
      const { item: base, garbage } = isCurrent
        ? { item: known, garbage: [] }
        : await store.load(patientKey(patientId), known);
      // This comes first, since a writer that died after a patient's last snapshot has left only this undone.
      await store.deleteChunks(base.key, [...(known?.orphans ?? []), ...garbage]);
      const { member, stored } = state;
      const { journalNumber } = stored;
      if (!member || (base.journalNumber ?? 0) >= member.lastNumber)
        return member ? Math.min(base.journalNumber ?? 0, journalNumber) : undefined;
      if (member.lastNumber > journalNumber || (base.journalNumber ?? 0) < member.snapshotNumber)
        return undefined;
      const isGone = member.wakeMs === null;
      const contents = isGone ? positionsOnly(state, base.key) : this.contentsOf(state, member, base);
      const expiresMs = isGone ? runtime.now() + plan.stream.retentionMs : null;
      const { head, logs } = contents;
      const written = await store.commit(
        base,
        { head, logs, dueMs: null, journalNumber },
        runtime.newToken(),
        expiresMs,
      );
      // A write that lost has left its chunks behind, and no other writer may come to find them.
      // After the last snapshot, neither would anyone find those of a writer that died before its head.
      const newest = written && !isGone ? written : await store.load(base.key, isGone ? undefined : base);
      await store.deleteChunks(base.key, newest.garbage);
      state.snapshot = newest.item;
      return written ? journalNumber : undefined;
    } finally {
      // A new snapshot takes memory too, so the size is estimated again.
      state.growthLeft = 0;
      if (state.wakeMs !== null) patients.put(state);
    }
  }

  private contentsOf(state: PatientState, member: Member, base: Item) {
    const { stored, patient } = state;
    state.begin();
    // During a deploy, the newer rules may keep a series that these know nothing of.
    const kept = stored.document.state.engine?.retention.series.map(([name]) => name) ?? [];
    const keepFromMs = (name: string) => {
      if (!kept.includes(name)) return Infinity;
      return patient.history.findSeries(name) ? patient.keepFromMs(name) : -Infinity;
    };
    const live = patient.history.namedSeries().filter(([name]) => kept.includes(name));
    const whole =
      live.length === kept.length
        ? wholeLogs(
            live.map(([name, series]) => [name, series, keepFromMs(name)]),
            this.settings.maxWholeBytes,
          )
        : undefined;
    return contentsOf(
      stored,
      state.patientId,
      member.wakeMs,
      whole ?? [...sealed(new Map(historiesAfter(base, member, keepFromMs)))],
    );
  }

  private async checkpoint({ partition, progress }: Served): Promise<void> {
    const { runtime } = this.services;
    const checkpoint = partition.state.save(runtime.now(), new Map(progress.snapshots));
    const mark = await partition.writeCheckpoint(checkpoint, runtime.newToken());
    if (!mark || mark.number > partition.state.number) return;
    progress.checkpoint = mark;
    await partition.journal.deletePartsBefore(mark.replayFrom);
  }

  /** A ring that turns slowly would keep patients' data for weeks, so its old entries are emptied. */
  private async trim({ partition: { state, journal }, progress }: Served, nowMs: number): Promise<void> {
    const { number, replayFrom, timeMs } = state.checkpoint;
    const sinceMs = nowMs - timeMs;
    const isSlow = sinceMs >= MINUTE_MS && ((state.number - number) / sinceMs) * DAY_MS < journal.size;
    const from = Math.max(state.trimmedTo, state.number + 2 - journal.size);
    const to = Math.min(replayFrom, from + MAX_TRIMMED);
    if (!isSlow || to <= from) return;
    await pMap(
      Array.from({ length: to - from }, (_, index) => from + index),
      (each) => journal.trim(each),
      CONCURRENTLY,
    );
    // A checkpoint deletes these too, but if that failed, a quiet partition may never have another.
    await journal.deletePartsBefore(to);
    progress.trimmedTo = to;
  }
}

/** What is left of a patient without state. It stays until the stream no longer holds the records that it covers. */
function positionsOnly({ stored }: PatientState, key: string): Item {
  const item = emptyItem(key);
  return { ...item, head: { ...item.head, shards: structuredClone(stored.document.shards) } };
}

function oldestOf({ changes }: Member): number {
  return changes.firstAfter(0);
}
