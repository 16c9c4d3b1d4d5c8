import { deflateRawSync, inflateRawSync } from 'node:zlib';
import type { Edit, Series } from '../engine/history/series.ts';
import type { IdleClock } from '../engine/idle-clock.ts';
import type { SavedClocks } from '../engine/saved.ts';
import { emptyDocument, isWindowsPath, type PatientDocument } from './document.ts';
import { ChangeReader, type EditReceiver } from './journal/change-reader.ts';
import { applyPatch, type Patch } from './journal/json-patch.ts';
import type { Member } from './journal/partition-state.ts';
import { applyEdit, replayInto, withEdits } from './snapshots/history-log.ts';
import { type Contents, type Head, type Item, type Log, StateError } from './snapshots/item.ts';
import { appended, bytesOf, EMPTY_LOG, HISTORY, MEMORY } from './snapshots/logs.ts';

/** Where a series' readings go. Undefined for one that is not wanted. */
export type SeriesLookup = (name: string) => Series | undefined;

const applyIfWanted: EditReceiver<Series | undefined> = (series, timeMs, value, metadata, isRemoval) => {
  if (series) applyEdit(series, timeMs, value, metadata, isRemoval);
};

/** Patches change a document in place, and a snapshot must stay as it is. */
function copiesOf({ mergedInto, shards }: Head): Pick<Head, 'mergedInto' | 'shards'> {
  return {
    mergedInto: mergedInto && structuredClone(mergedInto),
    shards: shards.map((each) => ({ ...each })),
  };
}

/** One patient's committed state: their snapshot, with the journal's later changes applied to it. */
export class StoredState {
  clocks: SavedClocks | null = null;
  idleClock: IdleClock | null = null;
  document: PatientDocument = emptyDocument();
  /** The journal has been applied up to this number. */
  journalNumber = 0;
  /** Counts the patches applied, so that what was built from the document can tell when it is outdated. */
  patchCount = 0;
  /** That count after the last patch that changed more than the window results that were published. */
  lastGeneralPatch = 0;
  private isEmpty = true;

  /** `changeCount` is how many changes are about to follow the snapshot. */
  constructor(
    private readonly seriesOf: SeriesLookup,
    snapshot?: Item,
    changeCount = 0,
  ) {
    if (!snapshot) return;
    const { key, head, logs, journalNumber } = snapshot;
    const log = logs.get(MEMORY);
    try {
      const state = log ? JSON.parse(inflateRawSync(bytesOf(log)).toString()) : this.document.state;
      this.document = { state, ...copiesOf(head) };
      for (const [name, history] of logs) {
        const series = name.startsWith(HISTORY) && seriesOf(name.slice(HISTORY.length));
        if (series) replayInto(series, history, changeCount);
      }
    } catch (cause) {
      throw new StateError(`Item ${key} is corrupt`, { cause });
    }
    this.clocks = head.clocks;
    this.idleClock = head.idleClock;
    this.journalNumber = journalNumber ?? 0;
    this.isEmpty = false;
  }

  /** Applies the member's changes up to `number`. False when that cannot be done, and the state must be read anew. */
  follow(member: Member, number: number): boolean {
    const { changes, snapshotNumber, resetNumber } = member;
    if (!this.isEmpty && this.journalNumber < Math.max(snapshotNumber, resetNumber)) return false;
    const reader = new ChangeReader(this.seriesOf, applyIfWanted, this.idleClock);
    try {
      changes.readAfter(
        this.isEmpty ? resetNumber - 1 : this.journalNumber,
        (input, context, entryNumber) => {
          const patch = reader.read(input, context);
          if (entryNumber === changes.lastNumber) this.commit(reader.clocks(), reader.idleClock(), patch);
          else if (patch !== null) this.commit(this.clocks, this.idleClock, patch);
        },
      );
    } catch (cause) {
      throw new StateError(`A change in the journal, after entry ${this.journalNumber}, is corrupt`, {
        cause,
      });
    }
    this.journalNumber = number;
    return true;
  }

  /** Takes on a change whose edits the series have already. */
  commit(clocks: SavedClocks | null, idleClock: IdleClock | null, patch: string | null): void {
    this.clocks = clocks;
    this.idleClock = idleClock;
    this.isEmpty = false;
    if (patch === null) return;
    const operations: Patch = JSON.parse(patch);
    applyPatch(this.document, operations);
    this.patchCount++;
    if (!operations.every(([path]) => isWindowsPath(path))) this.lastGeneralPatch = this.patchCount;
  }
}

/** A snapshot's logs of readings, with the member's later edits added, and what no window needs dropped. */
export function historiesAfter(
  snapshot: Item,
  member: Member,
  keepFromMs: (series: string) => number,
): [string, Log][] {
  const heldTo = snapshot.journalNumber ?? 0;
  const logs = member.resetNumber > heldTo ? new Map<string, Log>() : snapshot.logs;
  const edits = new Map<string, Edit[]>();
  const editsOf = (name: string) => {
    const own = edits.get(name) ?? [];
    edits.set(name, own);
    return own;
  };
  for (const name of logs.keys()) if (name.startsWith(HISTORY)) editsOf(name.slice(HISTORY.length));
  const reader = new ChangeReader(editsOf, (own, timeMs, value, tag, isRemoval) => {
    own.push({ timeMs, value, tag, isRemoval });
  });
  member.changes.readAfter(Math.max(heldTo, member.resetNumber - 1), (input, context) =>
    reader.read(input, context),
  );
  return [...edits].map(([name, own]) => [
    HISTORY + name,
    withEdits(logs.get(HISTORY + name), own, keepFromMs(name)),
  ]);
}

/** An item's head and logs for a state, given the logs of its readings. It shares no object with the state. */
export function contentsOf(
  { clocks, idleClock, document }: Pick<StoredState, 'clocks' | 'idleClock' | 'document'>,
  patientId: string,
  wakeMs: number | null,
  histories: readonly [string, Log][],
): Pick<Contents, 'head' | 'logs'> {
  const { state, mergedInto, shards } = document;
  const logs = new Map(histories.filter(([, { chunks, tail }]) => chunks.length + tail.length > 0));
  logs.set(MEMORY, appended(EMPTY_LOG, deflateRawSync(JSON.stringify(state))));
  return { head: structuredClone({ patientId, shards, clocks, idleClock, wakeMs, mergedInto }), logs };
}
