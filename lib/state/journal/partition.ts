import { deflateRawSync, inflateRawSync } from 'node:zlib';
import { PipelineError } from '../../aws/telemetry.ts';
import { checkpointKey } from '../keys.ts';
import { emptyItem, type Item } from '../snapshots/item.ts';
import { appended, bytesOf, CHECKPOINT, EMPTY_LOG } from '../snapshots/logs.ts';
import type { Store } from '../snapshots/store.ts';
import { LEAST_CHAINED_CHANGES, LONGEST_CHAIN } from './chains.ts';
import { type CheckpointMark, entryOf, type NewEntry } from './entry.ts';
import { JournalGrowth } from './growth.ts';
import { type Journal, TrimmedError } from './journal.ts';
import { type Checkpoint, type Member, PartitionState, supersedes } from './partition-state.ts';

const LOAD_ATTEMPTS = 5;

/** How many entries the first request asks for: after a checkpoint, and when nothing tells how many there are. */
const EXPECTED_AFTER_CHECKPOINT = 128;
const EXPECTED_OTHERWISE = 4;

/** The ring has no room until snapshots and a checkpoint have made some. */
export class JournalFullError extends PipelineError {
  override readonly name = 'JournalFullError';
}

/** One environment's copy of a partition. It is only a guess: the conditional write decides. */
export class Partition {
  /** Replaced when the copy is so far behind that it starts again from a checkpoint. */
  state: PartitionState;
  /** Only the partition itself sets this. */
  isLoaded = false;
  private readonly growth = new JournalGrowth();
  /** Reads and writes take turns, so that entries are applied in order. */
  private turn: Promise<unknown> = Promise.resolve();

  constructor(
    readonly index: number,
    readonly journal: Journal,
    private readonly store: Store,
    private readonly beforeForgetting: (member: Member) => void,
    private readonly leastChainedChanges = LEAST_CHAINED_CHANGES,
  ) {
    this.state = new PartitionState(undefined, beforeForgetting);
  }

  /** Reads the entries that this copy lacks. Told the time, it asks for about as many as there are. */
  catchUp(nowMs?: number): Promise<void> {
    return this.inTurn(async () => {
      if (nowMs === undefined) return this.read();
      await this.read(this.growth.expectedAt(nowMs, this.state.number));
      this.growth.note(nowMs, this.state.number);
    });
  }

  /**
   * Tries once to write the next entry, which `build` makes from the state as it then is. False when
   * another writer came first, and this copy has then caught up with it.
   */
  append(build: (state: PartitionState) => NewEntry): Promise<boolean> {
    return this.inTurn(async () => {
      const { state } = this;
      const slotOf = (patientId: string) => state.members.get(patientId)?.slot;
      const given = build(state);
      const unlinked = entryOf(given, state.number + 1, slotOf, state.nextSlot);
      const entry = state.chains.link(unlinked, this.chainLengthFor(given));
      const replayFrom = Math.max(state.checkpoint.replayFrom, entry.header.checkpoint?.replayFrom ?? 0);
      if (entry.number - this.journal.size >= replayFrom)
        throw new JournalFullError(
          `The journal of partition ${this.index} is full: snapshots are not being written`,
        );
      const isWritten = await this.journal.append(entry);
      if (isWritten) state.apply(entry);
      else await this.read();
      return isWritten;
    });
  }

  /** Stores the state as it is now, unless a newer checkpoint is there. Returns the one that stands, if known. */
  async writeCheckpoint(checkpoint: Checkpoint, token: string): Promise<CheckpointMark | undefined> {
    const { item, garbage } = await this.store.load(checkpointKey(this.index));
    const markOf = ({ number, replayFrom, timeMs }: Checkpoint) => ({ number, replayFrom, timeMs });
    const stored = checkpointIn(item);
    if (stored && !supersedes(checkpoint, stored)) return markOf(stored);
    const logs = new Map([[CHECKPOINT, appended(EMPTY_LOG, deflateRawSync(JSON.stringify(checkpoint)))]]);
    const contents = { head: emptyItem(item.key).head, logs, dueMs: null, journalNumber: checkpoint.number };
    const written = await this.store.commit(item, contents, token, null);
    await this.store.deleteChunks(item.key, [...garbage, ...(written?.garbage ?? [])]);
    return written ? markOf(checkpoint) : undefined;
  }

  /** A chain is kept whole, so it must leave most of the ring free. */
  private chainLengthFor({ changes }: NewEntry): number {
    if (changes.length < this.leastChainedChanges) return 1;
    return Math.min(LONGEST_CHAIN, Math.floor(this.journal.size / 4));
  }

  private async read(expected = EXPECTED_OTHERWISE): Promise<void> {
    for (let attempt = 1; ; attempt++) {
      try {
        await (this.isLoaded ? this.readInto(this.state, expected) : this.load());
        return;
      } catch (error) {
        if (!(error instanceof TrimmedError) || attempt === LOAD_ATTEMPTS) throw error;
        this.isLoaded = false;
      }
    }
  }

  private readInto(state: PartitionState, expected: number): Promise<void> {
    return this.journal.read(state.number + 1, state.checkpoint.number, expected, (entry) =>
      state.apply(entry),
    );
  }

  private async load(): Promise<void> {
    const { item } = await this.store.load(checkpointKey(this.index));
    const state = new PartitionState(checkpointIn(item), this.beforeForgetting);
    await this.readInto(state, EXPECTED_AFTER_CHECKPOINT);
    this.state = state;
    this.isLoaded = true;
  }

  private inTurn<Result>(work: () => Promise<Result>): Promise<Result> {
    const result = this.turn.then(work);
    this.turn = result.catch(() => undefined);
    return result;
  }
}

/** The item's format number, checked when it was read, vouches for the shape. */
function checkpointIn({ logs }: Item): Checkpoint | undefined {
  const log = logs.get(CHECKPOINT);
  return log && JSON.parse(inflateRawSync(bytesOf(log)).toString());
}
