import { LRUCache } from 'lru-cache';
import { PipelineError } from '../../aws/telemetry.ts';
import type { Runtime } from '../../primitives/runtime.ts';
import type { Partition } from '../../state/journal/partition.ts';
import { patientKey } from '../../state/keys.ts';
import type { Partitions } from '../../state/partitions.ts';
import { logsOf } from '../../state/snapshots/history-log.ts';
import type { Item } from '../../state/snapshots/item.ts';
import { sealed } from '../../state/snapshots/logs.ts';
import { contentsOf } from '../../state/stored-state.ts';
import { PatientState, type Rules } from './patient-state.ts';
import { estimatedBytes } from './size.ts';

/** Even at 1.5 times this, a full cache leaves over half of the Lambda's memory for the journal and a call's work. */
export const CACHE_BYTES = 512 * 1024 * 1024;

const FENCE_ATTEMPTS = 8;

/** A patient's size is estimated again once they may have gained this many readings of a signal. */
const MEASURED_EVERY = 32;

/** A large patient may gain more: about 3% of their size for each signal. */
const GROWTH_PER_BYTE = 1 / 1000;

/** The patients of one environment: those that it has in memory, and how to get any other. */
export class Patients {
  private readonly cache: LRUCache<string, PatientState>;

  constructor(
    readonly partitions: Partitions,
    private readonly rules: Rules,
    private readonly runtime: Runtime,
    /** How long a record of a patient without state could still come again. */
    private readonly retentionMs: number,
    maxBytes = CACHE_BYTES,
  ) {
    this.cache = new LRUCache({
      maxSize: maxBytes,
      onInsert: (state) => {
        state.isCached = true;
      },
      dispose: (state) => {
        state.isCached = false;
      },
    });
    partitions.beforeForgetting = ({ patientId }) => {
      const state = this.cache.peek(patientId);
      if (state && (state.isTaken || !this.tryToFollow(state))) this.cache.delete(patientId);
    };
  }

  /** A step changes a patient in place, so the cache gives them out once until `put`. Undefined when they must be loaded. */
  takeCached(patientId: string, partition?: Partition): PatientState | undefined {
    const state = this.cache.get(patientId);
    if (!state || state.isTaken) return undefined;
    state.isTaken = true;
    return this.tryToFollow(state, partition) ? state : undefined;
  }

  /** Brings a state that has been taken up to date with its partition. False when it must be loaded again. */
  tryToFollow(state: PatientState, partition = this.partitions.of(state.patientId)): boolean {
    const { members, number } = partition.state;
    try {
      return state.follow(members.get(state.patientId), number);
    } catch {
      // Loading it again meets the same error, and reports it for this patient alone.
      return false;
    }
  }

  /** Puts back a state that equals what is committed. */
  put(state: PatientState): void {
    if (!state.member) return;
    state.isTaken = false;
    if (state.growthLeft > 0 && state.isCached) return;
    const size = estimatedBytes(this.rules.layout, state);
    state.growthLeft = Math.max(MEASURED_EVERY, size * GROWTH_PER_BYTE);
    // The cache would keep the old size of a value that it already holds.
    this.cache.delete(state.patientId);
    this.cache.set(state.patientId, state, { size });
  }

  /** Reads a patient who is about to be changed. No Lambda of format 1 can change them afterwards. */
  async load(patientId: string, known?: Item): Promise<PatientState> {
    for (let attempt = 0; attempt < FENCE_ATTEMPTS; attempt++) {
      const state = await this.build(patientId, known);
      if (state.member || !state.snapshot || !this.needsFence(state.snapshot)) return state;
      state.snapshot = await this.fence(state.snapshot);
      if (state.snapshot) return state;
    }
    throw new PipelineError(
      `The conditional write for ${patientKey(patientId)} lost ${FENCE_ATTEMPTS} times`,
    );
  }

  /** A copy of a patient's newest committed state, ready to be read. */
  async read(patientId: string): Promise<PatientState> {
    await this.partitions.of(patientId).catchUp();
    const state = await this.build(patientId);
    state.begin();
    return state;
  }

  /** Stores a live state as a snapshot that belongs to no partition, and that DynamoDB deletes after `untilMs`. */
  async keepCopy(id: string, state: PatientState, untilMs: number): Promise<void> {
    const { store } = this.partitions;
    const histories = logsOf(state.patient.history.namedSeries());
    const contents = contentsOf({ ...state.save(), idleClock: state.idleClock }, id, null, histories);
    const { item } = await store.load(patientKey(id));
    await store.commit(
      item,
      { ...contents, logs: sealed(contents.logs), dueMs: null, journalNumber: 0 },
      this.runtime.newToken(),
      untilMs,
    );
  }

  private build(patientId: string, known?: Item): Promise<PatientState> {
    return this.partitions.load(patientId, known, (snapshot, member, journalNumber) => {
      const state = new PatientState(this.rules, patientId, snapshot, member?.changes.count);
      if (!state.follow(member, journalNumber))
        throw new PipelineError('A snapshot is older than its journal');
      return state;
    });
  }

  /** An old Lambda could also make a second state for a patient who has none yet. */
  private needsFence({ journalNumber, token }: Item): boolean {
    return (
      journalNumber === null &&
      (token !== null || this.runtime.now() < this.partitions.partitioning.upgradeEndsMs)
    );
  }

  /** Rewrites an item's head as a snapshot, with the same contents. Undefined when another writer came first. */
  private async fence(item: Item): Promise<Item | undefined> {
    const { runtime } = this;
    const isEmpty = item.head.wakeMs === null && item.logs.size === 0;
    const contents = { head: item.head, logs: item.logs, dueMs: null, journalNumber: 0 };
    const expiresMs = isEmpty ? runtime.now() + this.retentionMs : null;
    return (await this.partitions.store.commit(item, contents, runtime.newToken(), expiresMs))?.item;
  }
}
