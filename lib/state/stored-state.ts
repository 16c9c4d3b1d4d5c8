import { deflateRawSync, inflateRawSync } from 'node:zlib';
import type { Edit, Series } from '../engine/history/series.ts';
import type { IdleClock } from '../engine/idle-clock.ts';
import type { SavedClocks } from '../engine/saved.ts';
import { emptyDocument, type PatientDocument } from './document.ts';
import { isReset } from './journal/change.ts';
import { ChangeReader, type EditReceiver } from './journal/change-reader.ts';
import { applyPatch } from './journal/json-patch.ts';
import type { Member } from './journal/partition-state.ts';
import { applyEdit, replayInto, withEdits } from './snapshots/history-log.ts';
import { type Contents, type Head, type Item, type Log, StateError } from './snapshots/item.ts';
import { appended, bytesOf, EMPTY_LOG, HISTORY, MEMORY } from './snapshots/logs.ts';

/** Where a series' readings go. Undefined for one that is not wanted. */
export type SeriesLookup = (name: string) => Series | undefined;

/** The index of the change with which a patient last started from no state, or -1 if it is older than all. */
export function lastReset({ entries, resetNumber }: Member): number {
  return resetNumber === 0 ? -1 : entries.findIndex(({ number }) => number === resetNumber);
}

function firstAfter({ entries }: Member, number: number): number {
  if ((entries[0]?.number ?? Infinity) > number) return 0;
  return entries.findLastIndex((entry) => entry.number <= number) + 1;
}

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
  private isEmpty = true;

  constructor(
    private readonly seriesOf: SeriesLookup,
    snapshot?: Item,
  ) {
    if (!snapshot) return;
    const { key, head, logs, journalNumber } = snapshot;
    const log = logs.get(MEMORY);
    try {
      const state = log ? JSON.parse(inflateRawSync(bytesOf(log)).toString()) : this.document.state;
      this.document = { state, ...copiesOf(head) };
      for (const [name, history] of logs) {
        const series = name.startsWith(HISTORY) && seriesOf(name.slice(HISTORY.length));
        if (series) replayInto(series, history);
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
    const { entries, offsets } = member;
    if (this.journalNumber < member.snapshotNumber && !this.isEmpty) return false;
    const start = this.isEmpty ? Math.max(0, lastReset(member)) : firstAfter(member, this.journalNumber);
    const reader = new ChangeReader(this.receive, this.idleClock);
    for (let index = start; index < entries.length; index++) {
      const [entry, offset = 0] = [entries[index], offsets[index]];
      if (!entry || (isReset(entry.changes, offset) && !this.isEmpty)) return false;
      try {
        const patch = reader.read(entry.changes, offset, entry.header);
        if (index === entries.length - 1) this.commit(reader.clocks(), reader.idleClock(), patch);
        else this.commit(this.clocks, this.idleClock, patch);
      } catch (cause) {
        throw new StateError(`A change in journal entry ${entry.number} is corrupt`, { cause });
      }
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
    applyPatch(this.document, JSON.parse(patch));
    this.patchCount++;
  }

  private readonly receive: EditReceiver = (name, timeMs, value, metadata, isRemoval) => {
    const series = this.seriesOf(name);
    if (series) applyEdit(series, timeMs, value, metadata, isRemoval);
  };
}

/** A snapshot's logs of readings, with the member's later edits added, and what no window needs dropped. */
export function historiesAfter(
  snapshot: Item,
  member: Member,
  keepFromMs: (series: string) => number,
): [string, Log][] {
  const start = firstAfter(member, snapshot.journalNumber ?? 0);
  const reset = lastReset(member);
  const logs = reset >= start ? new Map<string, Log>() : snapshot.logs;
  const edits = new Map<string, Edit[]>();
  for (const name of logs.keys()) if (name.startsWith(HISTORY)) edits.set(name.slice(HISTORY.length), []);
  const receive: EditReceiver = (name, timeMs, value, tag, isRemoval) => {
    const own = edits.get(name);
    if (own) own.push({ timeMs, value, tag, isRemoval });
    else edits.set(name, [{ timeMs, value, tag, isRemoval }]);
  };
  const reader = new ChangeReader(receive);
  member.entries.forEach(({ changes, header }, index) => {
    if (index >= Math.max(start, reset)) reader.read(changes, member.offsets[index] ?? 0, header);
  });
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
