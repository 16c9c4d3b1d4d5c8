import type { DynamoDBClient } from '@aws-sdk/client-dynamodb';
import { PipelineError } from '../aws/telemetry.ts';
import { Series } from '../engine/history/series.ts';
import { hasChartMetadata } from './chart-metadata.ts';
import { Journal } from './journal/journal.ts';
import { Partition } from './journal/partition.ts';
import type { Member } from './journal/partition-state.ts';
import {
  createPartitioning,
  hashOf,
  type Partitioning,
  partitionAt,
  readPartitioning,
} from './journal/partitioning.ts';
import { patientKey } from './keys.ts';
import type { Item } from './snapshots/item.ts';
import { Store } from './snapshots/store.ts';
import { StoredState } from './stored-state.ts';

const LOAD_ATTEMPTS = 5;
const MAX_REMEMBERED_HASHES = 100_000;

/** A patient's state with every series that is stored, whatever the rules. */
export interface WholeState {
  stored: StoredState;
  series: Map<string, Series>;
  member: Member | undefined;
  snapshot: Item | undefined;
}

/** The partitions of one table, as one process follows them. */
export class Partitions {
  readonly store: Store;
  /** Called while a patient's changes can still be read, before a new snapshot replaces them. */
  beforeForgetting: (member: Member) => void = () => undefined;
  private readonly opened = new Map<number, Partition>();
  private readonly indexes = new Map<string, number>();

  private constructor(
    private readonly client: DynamoDBClient,
    private readonly table: string,
    readonly partitioning: Partitioning,
  ) {
    this.store = new Store(client, table);
  }

  /** Undefined for a table that has no journal yet. */
  static async open(client: DynamoDBClient, table: string): Promise<Partitions | undefined> {
    const partitioning = await readPartitioning(client, table);
    return partitioning && new Partitions(client, table, partitioning);
  }

  static async openOrCreate(
    client: DynamoDBClient,
    table: string,
    wanted: Omit<Partitioning, 'upgradeEndsMs'>,
    nowMs: number,
  ): Promise<Partitions> {
    const existing = await Partitions.open(client, table);
    if (existing) return existing;
    // This release writes neither of these before it has a journal, so they show an earlier one.
    const [hasRules, dueKeys] = await Promise.all([
      hasChartMetadata(client, table),
      new Store(client, table).allDueKeys(),
    ]);
    await createPartitioning(client, table, wanted, hasRules || dueKeys.length > 0 ? nowMs : null);
    const created = await Partitions.open(client, table);
    if (!created) throw new PipelineError('The table has lost its partitioning');
    return created;
  }

  /** It has not caught up. */
  at(index: number): Partition {
    let partition = this.opened.get(index);
    if (!partition) {
      const journal = new Journal(this.client, this.table, index, this.partitioning.journalSize);
      partition = new Partition(index, journal, this.store, (member) => this.beforeForgetting(member));
      this.opened.set(index, partition);
    }
    return partition;
  }

  of(patientId: string): Partition {
    let index = this.indexes.get(patientId);
    if (index === undefined) {
      if (this.indexes.size > MAX_REMEMBERED_HASHES) this.indexes.clear();
      index = partitionAt(hashOf(patientId), this.partitioning);
      this.indexes.set(patientId, index);
    }
    return this.at(index);
  }

  all(): Partition[] {
    return Array.from({ length: this.partitioning.count }, (_, index) => this.at(index));
  }

  /** Frees the memory of a partition's copy. */
  close(index: number): void {
    this.opened.delete(index);
  }

  /**
   * Reads a patient's snapshot, and hands it to `build` at a moment when the partition's copy has every
   * change since. The snapshot is undefined when the journal alone has all their state.
   */
  async load<Result>(
    patientId: string,
    known: Item | undefined,
    build: (snapshot: Item | undefined, member: Member | undefined, journalNumber: number) => Result,
  ): Promise<Result> {
    const partition = this.of(patientId);
    let snapshot = known;
    let isFresh = false;
    for (let attempt = 0; attempt < LOAD_ATTEMPTS; attempt++) {
      const { members, number } = partition.state;
      const member = members.get(patientId);
      if (member && member.resetNumber > 0) return build(undefined, member, number);
      const snapshotNumber = snapshot?.journalNumber ?? 0;
      // Only a member's snapshot is vouched for by the journal. Any other must just have been read.
      const isCurrent = member
        ? snapshotNumber >= member.snapshotNumber && (isFresh || snapshotNumber > 0)
        : isFresh;
      if (snapshotNumber > number) await partition.catchUp();
      else if (snapshot && isCurrent) return build(snapshot, member, number);
      else {
        snapshot = await this.readSnapshot(patientId, snapshot);
        isFresh = true;
      }
    }
    throw new PipelineError(`The snapshot ${patientKey(patientId)} does not agree with the journal`);
  }

  /** The partition must have caught up. */
  loadWhole(patientId: string, known?: Item): Promise<WholeState> {
    return this.load(patientId, known, wholeStateOf);
  }

  private async readSnapshot(patientId: string, known: Item | undefined): Promise<Item> {
    const { item, garbage } = await this.store.load(patientKey(patientId), known);
    return { ...item, orphans: garbage };
  }
}

export function wholeStateOf(snapshot: Item | undefined, member?: Member, journalNumber = 0): WholeState {
  const series = new Map<string, Series>();
  const stored = new StoredState((name) => {
    const own = series.get(name) ?? new Series();
    series.set(name, own);
    return own;
  }, snapshot);
  if (member) stored.follow(member, journalNumber);
  return { stored, series, member, snapshot };
}
