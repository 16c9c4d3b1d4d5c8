import { Chains } from './chains.ts';
import { isReset } from './change.ts';
import { ChangeContexts, ChangeLog } from './change-log.ts';
import { type CheckpointMark, type Entry, eachChange } from './entry.ts';
import { hashOf } from './partitioning.ts';

/** Above any version that format 1 gave a commit, so that "the highest number stands" holds across an upgrade. */
export const FIRST_NUMBER = 2 ** 30;

/** A patient or a group in a partition. */
export interface Member {
  readonly patientId: string;
  readonly slot: number;
  readonly hash: number;
  /** When they next need a tick. Null when they have no state. */
  wakeMs: number | null;
  /** The rules have changed since their last change. */
  needsRules: boolean;
  /** The number of their last change. */
  lastNumber: number;
  /** Their snapshot holds the journal at least up to this number. */
  snapshotNumber: number;
  /** Their changes since then. */
  readonly changes: ChangeLog;
  changeBytes: number;
  /** The number of the last of those with which they started from no state, or 0. */
  resetNumber: number;
}

/** Of a commit that no batch made, such as a restore. Nobody is sending its messages. */
export const NO_SHARD = '';

/** The messages of one commit that have not all been sent. */
export interface Unsent {
  shard: string;
  timeMs: number;
  packed: Buffer;
  sent: Set<number>;
}

/** A partition as of one entry, without the changes, which a reader takes from the journal. Stored as JSON. */
export interface Checkpoint extends CheckpointMark {
  members: [
    slot: number,
    patientId: string,
    wakeMs: number | null,
    needsRules: boolean,
    lastNumber: number,
    snapshotNumber: number,
  ][];
  nextSlot: number;
  positions: [shard: string, sequence: string][];
  ahead: [shard: string, patients: [patientId: string, sequence: string][]][];
  readTo: [shard: string, timeMs: number][];
  rules: string | null;
  trimmedTo: number;
  outbox: [token: string, shard: string, timeMs: number, packed: string, sent: number[]][];
}

const asText = (sequences: Map<string, bigint>) =>
  [...sequences].map(([key, sequence]): [string, string] => [key, String(sequence)]);
const asSequences = (texts: [string, string][] = []) =>
  new Map(texts.map(([key, text]) => [key, BigInt(text)]));

/** A checkpoint never needs older entries than the one before it, since those may have been overwritten by now. */
export function supersedes(next: CheckpointMark, before: CheckpointMark): boolean {
  const [newer, shorter] = [next.number - before.number, next.replayFrom - before.replayFrom];
  return newer >= 0 && shorter >= 0 && newer + shorter > 0;
}

/** What the entries of a partition add up to. It does no I/O. */
export class PartitionState {
  /** Of the last entry applied. */
  number: number;
  nextSlot: number;
  rules: string | null;
  checkpoint: CheckpointMark;
  trimmedTo: number;
  readonly members = new Map<string, Member>();
  readonly positions: Map<string, bigint>;
  readonly readTo: Map<string, number>;
  /** By the commit's token, oldest first. */
  readonly outbox: Map<string, Unsent>;
  readonly chains = new Chains();
  private readonly ahead: Map<string, Map<string, bigint>>;
  private readonly slots = new Map<number, Member>();
  private readonly contexts = new ChangeContexts();

  /** `beforeForgetting` is called while the changes that a new snapshot holds can still be read. */
  constructor(
    saved: Checkpoint | undefined,
    private readonly beforeForgetting: (member: Member) => void,
  ) {
    const { number = FIRST_NUMBER - 1, replayFrom = FIRST_NUMBER, timeMs = 0 } = saved ?? {};
    this.number = replayFrom - 1;
    this.checkpoint = { number, replayFrom, timeMs };
    this.nextSlot = saved?.nextSlot ?? 0;
    this.rules = saved?.rules ?? null;
    this.trimmedTo = saved?.trimmedTo ?? FIRST_NUMBER;
    this.positions = asSequences(saved?.positions);
    this.ahead = new Map(saved?.ahead.map(([shard, patients]) => [shard, asSequences(patients)]));
    this.readTo = new Map(saved?.readTo);
    this.outbox = new Map(
      saved?.outbox.map(([token, shard, timeMs, packed, sent]) => [
        token,
        { shard, timeMs, packed: Buffer.from(packed, 'base64'), sent: new Set(sent) },
      ]),
    );
    for (const [slot, patientId, wakeMs, needsRules, lastNumber, snapshotNumber] of saved?.members ?? [])
      Object.assign(this.join(slot, patientId), { wakeMs, needsRules, lastNumber, snapshotNumber });
  }

  /** The sequence number up to which a shard's records have been applied to a patient. */
  positionOf(shard: string, patientId: string): bigint {
    return this.ahead.get(shard)?.get(patientId) ?? this.positions.get(shard) ?? -1n;
  }

  /** The oldest entry that holds a change which no snapshot has, or else the first of that entry's chain. */
  oldestNeeded(snapshots?: ReadonlyMap<string, number>): number {
    let oldest = this.number + 1;
    for (const { patientId, changes } of this.members.values())
      oldest = Math.min(oldest, changes.firstAfter(snapshots?.get(patientId) ?? 0));
    return this.chains.startFor(oldest);
  }

  apply(entry: Entry): void {
    const { number, token, header, changes, outbox } = entry;
    this.chains.begin(entry);
    // A new partition's first checkpoint is due counting from its first entry.
    this.checkpoint.timeMs ||= header.timeMs;
    // The checkpoint that this state began from has all of such an entry but its changes.
    const isInCheckpoint = number <= this.checkpoint.number;
    if (!isInCheckpoint) {
      this.applyProgress(entry);
      for (const [slot, patientId] of header.joins ?? []) this.join(slot, patientId);
      if (outbox)
        this.outbox.set(token, {
          shard: header.shard ?? NO_SHARD,
          timeMs: header.timeMs,
          packed: outbox,
          sent: new Set(),
        });
    }
    if (changes.length > 0) this.contexts.add(number, header);
    eachChange(entry, (slot, wakeMs, offset, sizeBytes) => {
      this.chains.restore(entry, slot, offset, sizeBytes);
      const member = this.slots.get(slot);
      if (!member || number <= member.snapshotNumber) return;
      member.changes.add(number, changes, offset, offset + sizeBytes);
      member.changeBytes += sizeBytes;
      if (isReset(changes, offset)) member.resetNumber = number;
      if (isInCheckpoint) return;
      member.wakeMs = wakeMs;
      member.needsRules = false;
      member.lastNumber = number;
    });
    this.number = number;
    if (!isInCheckpoint) for (const [patientId, upTo] of header.snapshots ?? []) this.forget(patientId, upTo);
    if (!header.checkpoint) return;
    const oldestNumber = this.oldestNeeded();
    this.contexts.dropBefore(oldestNumber);
    this.chains.dropBefore(oldestNumber);
  }

  /** `snapshots` are those that have been written, but that no entry tells of yet. */
  save(timeMs: number, snapshots: ReadonlyMap<string, number>): Checkpoint {
    const heldTo = ({ patientId, snapshotNumber }: Member) =>
      Math.max(snapshotNumber, snapshots.get(patientId) ?? 0);
    return {
      number: this.number,
      replayFrom: this.oldestNeeded(snapshots),
      timeMs,
      members: [...this.members.values()].map((each) => [
        each.slot,
        each.patientId,
        each.wakeMs,
        each.needsRules,
        each.lastNumber,
        heldTo(each),
      ]),
      nextSlot: this.nextSlot,
      positions: asText(this.positions),
      ahead: [...this.ahead].map(([shard, patients]) => [shard, asText(patients)]),
      readTo: [...this.readTo],
      rules: this.rules,
      trimmedTo: this.trimmedTo,
      outbox: [...this.outbox].map(([token, { shard, timeMs, packed, sent }]) => [
        token,
        shard,
        timeMs,
        packed.toString('base64'),
        [...sent],
      ]),
    };
  }

  private applyProgress({ header }: Entry): void {
    const { shard = '', position, ahead, readToMs, rules, checkpoint } = header;
    if (header.clearsPositions) {
      this.positions.clear();
      this.ahead.clear();
    }
    if (position !== undefined) this.advance(shard, BigInt(position), asSequences(ahead));
    if (readToMs !== undefined)
      this.readTo.set(shard, Math.max(readToMs, this.readTo.get(shard) ?? readToMs));
    if (rules !== undefined && rules !== this.rules) {
      this.rules = rules;
      for (const member of this.members.values()) member.needsRules = true;
    }
    for (const [token, indexes] of header.sent ?? []) {
      if (!indexes) this.outbox.delete(token);
      for (const index of indexes ?? []) this.outbox.get(token)?.sent.add(index);
    }
    if (checkpoint && supersedes(checkpoint, this.checkpoint)) this.checkpoint = checkpoint;
    this.trimmedTo = Math.max(this.trimmedTo, header.trimmedTo ?? 0);
  }

  /** Positions only move forward, whatever an invocation that was given up for dead goes on to commit. */
  private advance(shard: string, sequence: bigint, newlyAhead: Map<string, bigint>): void {
    if (sequence > (this.positions.get(shard) ?? -1n)) this.positions.set(shard, sequence);
    const position = this.positions.get(shard) ?? sequence;
    const ahead = this.ahead.get(shard) ?? new Map<string, bigint>();
    for (const [patientId, own] of newlyAhead)
      if (own > (ahead.get(patientId) ?? -1n)) ahead.set(patientId, own);
    for (const [patientId, own] of ahead) if (own <= position) ahead.delete(patientId);
    if (ahead.size > 0) this.ahead.set(shard, ahead);
    else this.ahead.delete(shard);
  }

  private join(slot: number, patientId: string): Member {
    const member: Member = {
      patientId,
      slot,
      hash: hashOf(patientId),
      wakeMs: null,
      needsRules: false,
      lastNumber: 0,
      snapshotNumber: 0,
      changes: new ChangeLog(this.contexts),
      changeBytes: 0,
      resetNumber: 0,
    };
    this.members.set(patientId, member);
    this.slots.set(slot, member);
    this.nextSlot = Math.max(this.nextSlot, slot + 1);
    return member;
  }

  /** Drops the changes that a snapshot holds, and the patient too once that snapshot is of no state. */
  private forget(patientId: string, upTo: number): void {
    const member = this.members.get(patientId);
    if (!member) return;
    if (upTo > member.snapshotNumber) {
      this.beforeForgetting(member);
      member.changes.dropThrough(upTo);
      member.snapshotNumber = upTo;
      member.changeBytes = 0;
      if (member.resetNumber <= upTo) member.resetNumber = 0;
    }
    // Every copy must drop a patient at the same entry, so this rests only on what the journal says.
    if (member.wakeMs !== null || upTo < member.lastNumber) return;
    this.members.delete(patientId);
    this.slots.delete(member.slot);
  }
}
