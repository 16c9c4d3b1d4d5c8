import { deflateRawSync, inflateRawSync } from 'node:zlib';
import { PipelineError } from '../../aws/telemetry.ts';
import { checkpointKey } from '../keys.ts';
import { emptyItem, type Item } from '../snapshots/item.ts';
import { appended, bytesOf, CHECKPOINT, EMPTY_LOG } from '../snapshots/logs.ts';
import type { Store } from '../snapshots/store.ts';
import { type CheckpointMark, entryOf, type NewEntry } from './entry.ts';
import { type Journal, TrimmedError } from './journal.ts';
import { type Checkpoint, type Member, PartitionState, supersedes } from './partition-state.ts';

const LOAD_ATTEMPTS = 5;
const COLD_PAGE_ENTRIES = 1024;

/** How much the last catch-up counts toward the guess of how many entries the next will find. */
const GUESS_WEIGHT = 0.2;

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
  private expectedEntries = 0;
  /** Reads and writes take turns, so that entries are applied in order. */
  private turn: Promise<unknown> = Promise.resolve();

  constructor(
    readonly index: number,
    readonly journal: Journal,
    private readonly store: Store,
    private readonly beforeForgetting: (member: Member) => void,
  ) {
    this.state = new PartitionState(undefined, beforeForgetting);
  }

  /** Reads the entries that this copy lacks. */
  catchUp(): Promise<void> {
    return this.inTurn(() => this.read());
  }

  /**
   * Tries once to write the next entry, which `build` makes from the state as it then is. False when
   * another writer came first, and this copy has then caught up with it.
   */
  append(build: (state: PartitionState) => NewEntry): Promise<boolean> {
    return this.inTurn(async () => {
      const { state } = this;
      const slotOf = (patientId: string) => state.members.get(patientId)?.slot;
      const entry = entryOf(build(state), state.number + 1, slotOf, state.nextSlot);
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

  private async read(): Promise<void> {
    for (let attempt = 1; ; attempt++) {
      try {
        await (this.isLoaded ? this.readNewer() : this.load());
        return;
      } catch (error) {
        if (!(error instanceof TrimmedError) || attempt === LOAD_ATTEMPTS) throw error;
        this.isLoaded = false;
      }
    }
  }

  private async readNewer(): Promise<void> {
    const { state } = this;
    const { number } = state;
    for await (const entry of this.journal.read(number + 1, Math.round(1.5 * this.expectedEntries)))
      state.apply(entry);
    const foundCount = Math.min(state.number - number, 32);
    this.expectedEntries += GUESS_WEIGHT * (foundCount - this.expectedEntries);
  }

  private async load(): Promise<void> {
    const { item } = await this.store.load(checkpointKey(this.index));
    const state = new PartitionState(checkpointIn(item), this.beforeForgetting);
    const expected = Math.min(state.checkpoint.number - state.number + 16, COLD_PAGE_ENTRIES);
    for await (const entry of this.journal.read(state.number + 1, expected)) state.apply(entry);
    if (state.number < state.checkpoint.number)
      throw new PipelineError(`The journal of partition ${this.index} ends before its checkpoint`);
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
