import { ByteReader, ByteWriter } from '../../primitives/bytes.ts';
import type { ChangeContext } from './change.ts';
import type { PatientChange } from './change-writer.ts';

/** What a commit says of its partition, beside the patients' changes. Stored as JSON, so all of it is optional. */
export interface Progress {
  /** The shard whose batch this is. */
  shard?: string;
  /** Every record of that shard up to this sequence number has been applied. */
  position?: string | undefined;
  /** Patients whose records have been applied beyond the position, while another's wait. */
  ahead?: [patientId: string, sequence: string][] | undefined;
  /** The shard has been read up to this wall-clock time. */
  readToMs?: number | undefined;
  /** The fingerprint of the rules, when it has changed. Every patient is then due for a tick. */
  rules?: string | undefined;
  /** Messages that have been sent: all of a commit's, or those with the given indexes. */
  sent?: [token: string, indexes?: number[]][] | undefined;
  /** Patients whose snapshots now hold the journal up to a number. */
  snapshots?: [patientId: string, number: number][] | undefined;
  checkpoint?: CheckpointMark | undefined;
  /** The entries before this number have been trimmed. */
  trimmedTo?: number | undefined;
  /** A restore has put patients back in time, so the positions no longer hold. */
  clearsPositions?: true | undefined;
}

/** A checkpoint that has been written. No reader needs an entry before `replayFrom` any more. */
export interface CheckpointMark {
  number: number;
  replayFrom: number;
  timeMs: number;
}

/** One commit, before it is written. */
export interface NewEntry {
  token: string;
  timeMs: number;
  progress: Progress;
  /** They must all have one writer. */
  changes: readonly PatientChange[];
  /** The messages to send, packed. */
  outbox: Buffer | null;
}

export interface Header extends Progress, ChangeContext {
  /** Patients who are new to the partition, and the numbers by which changes name them from now on. */
  joins?: [slot: number, patientId: string][] | undefined;
}

/** An entry's place in its chain: how far it is from the first entry, and from the last that the chain may reach. */
export interface ChainLink {
  before: number;
  after: number;
}

/** One commit as it is read. The changes stay encoded until a patient is needed. */
export interface Entry {
  number: number;
  token: string;
  header: Header;
  changes: Buffer;
  outbox: Buffer | null;
  /** In a chain, the changes are differences until a partition's state has applied the entry. */
  link?: ChainLink | undefined;
}

const USUAL_CHANGE_BYTES = 32;

export type SlotLookup = (patientId: string) => number | undefined;

/** `nextSlot` is the first number that no patient has had. */
export function entryOf(given: NewEntry, number: number, slotOf: SlotLookup, nextSlot: number): Entry {
  const { token, timeMs, progress, outbox } = given;
  const joins: [number, string][] = [];
  const slotted = given.changes.map((each) => {
    const slot = slotOf(each.patientId) ?? nextSlot + joins.length;
    if (slot >= nextSlot) joins.push([slot, each.patientId]);
    return { slot, each };
  });
  const writer = given.changes[0]?.writer;
  const written = writer?.out.finish() ?? Buffer.alloc(0);
  const out = new ByteWriter(slotted.length * USUAL_CHANGE_BYTES);
  let previousSlot = 0;
  for (const { slot, each } of slotted.sort((a, b) => a.slot - b.slot)) {
    const { wakeMs } = each;
    if (each.writer !== writer) throw new RangeError('The changes of one entry must have one writer');
    out.unsigned((slot - previousSlot) * 2 + (wakeMs === null ? 0 : 1));
    if (wakeMs !== null) out.signed(wakeMs - timeMs);
    out.copyFrom(written, each.start, each.end);
    previousSlot = slot;
  }
  const header: Header = {
    ...progress,
    timeMs,
    baseMs: writer?.baseMs,
    shapes: writer?.shapes ?? [],
    joins: joins.length > 0 ? joins : undefined,
  };
  return { number, token, header, changes: out.finish(), outbox };
}

/** Gives each change's patient, their next wake time, and where the change lies in `entry.changes`. */
export function eachChange(
  { header, changes }: Entry,
  receive: (slot: number, wakeMs: number | null, offset: number, sizeBytes: number) => void,
): void {
  const input = new ByteReader(changes);
  for (let slot = 0; !input.isAtEnd; ) {
    const lead = input.unsigned();
    slot += Math.floor(lead / 2);
    const wakeMs = lead % 2 === 0 ? null : header.timeMs + input.signed();
    const sizeBytes = input.unsigned();
    receive(slot, wakeMs, input.position, sizeBytes);
    input.position += sizeBytes;
  }
}
