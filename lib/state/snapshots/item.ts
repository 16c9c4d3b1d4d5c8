import { Decoder, Encoder } from '@msgpack/msgpack';
import { PipelineError } from '../../aws/telemetry.ts';
import type { IdleClock } from '../../engine/idle-clock.ts';
import type { SavedClocks } from '../../engine/saved.ts';
import type { PatientDocument, ShardCheckpoint } from '../document.ts';

/** Of chunks, held messages, and the rows that the journal has left as they were, such as cursors. */
export const STATE_FORMAT = 1;

/** Of snapshots, checkpoints and the journal. */
export const JOURNAL_FORMAT = 2;

/** Stored state that cannot be used. Trying again will not help. */
export class StateError extends PipelineError {
  override readonly name = 'StateError';
}

/** An item's own fields, beside its logs. */
export interface Head {
  /** Null once the state is deleted, and for an item that only holds an outbox. */
  patientId: string | null;
  shards: ShardCheckpoint[];
  clocks: SavedClocks | null;
  idleClock: IdleClock | null;
  /** When the patient next needs a tick. Null when there is no state. */
  wakeMs: number | null;
  mergedInto: PatientDocument['mergedInto'];
}

/** An immutable item with a stretch of a log. Each names the one before it. */
export interface Chunk {
  /** Null until it is written. */
  id: string | null;
  bytes: Uint8Array;
  /** For history, the time of its newest reading. */
  newestMs: number;
}

/** A run of bytes that grows at its end: sealed chunks, and a tail that lives in the head item. */
export interface Log {
  chunks: readonly Chunk[];
  tail: Uint8Array;
}

export type Logs = ReadonlyMap<string, Log>;

export interface Contents {
  head: Head;
  logs: Logs;
  /** When `wake` should look at it. Null for what is not in the index, such as a snapshot. */
  dueMs: number | null;
  /** For a snapshot, the journal entry up to which it holds every change. Null for an item of format 1. */
  journalNumber: number | null;
}

/** One commit, as it stands in the table. Never changed in place. */
export interface Item extends Contents {
  key: string;
  version: number;
  /** Unique to the write that made it. Null when nothing is stored. */
  token: string | null;
  /** The chunks of writes that never landed, as found when it was read. Whoever writes it next deletes them. */
  orphans?: string[];
}

export function emptyItem(key: string): Item {
  const head = { patientId: null, shards: [], clocks: null, idleClock: null, wakeMs: null, mergedInto: null };
  return { key, version: 0, token: null, head, logs: new Map(), dueMs: null, journalNumber: null };
}

/** How a head points into a log. */
export type LogPointer = [name: string, tail: Uint8Array, chunkCount: number, newestChunk: string | null];

type StoredHead = [
  patientId: Head['patientId'],
  shards: [shard: string, sequence: Uint8Array, key: string | null, unused: number][],
  clocks: Head['clocks'],
  idleClock: [newestEventMs: number, anchorMs: number, lastArrivalMs: number] | null,
  wakeMs: Head['wakeMs'],
  mergedInto: Head['mergedInto'],
  logs: LogPointer[],
];

const encoder = new Encoder();
const decoder = new Decoder();

/** MessagePack and positional, since a write is billed by the kilobyte. */
export function encodeHead(head: Head, logs: LogPointer[]): Uint8Array {
  const { patientId, shards, clocks, idleClock, wakeMs, mergedInto } = head;
  const stored: StoredHead = [
    patientId,
    shards.map(({ shard, sequence, key }) => {
      const hex = BigInt(sequence).toString(16);
      return [shard, Buffer.from(hex.length % 2 ? `0${hex}` : hex, 'hex'), key, 0];
    }),
    clocks,
    idleClock && [idleClock.newestEventMs, idleClock.anchorMs, idleClock.lastArrivalMs],
    wakeMs,
    mergedInto,
    logs,
  ];
  return encoder.encode(stored);
}

export function decodeHead(bytes: Uint8Array): { head: Head; pointers: LogPointer[] } {
  try {
    // The item's format number, checked before this, vouches for the shape.
    const [patientId, shards, clocks, idleClock, wakeMs, mergedInto, pointers] = decoder.decode(
      bytes,
    ) as StoredHead;
    const head: Head = {
      patientId,
      shards: shards.map(([shard, sequence, key]) => ({
        shard,
        sequence: BigInt(`0x${Buffer.from(sequence).toString('hex')}`).toString(),
        key,
      })),
      clocks,
      idleClock: idleClock && {
        newestEventMs: idleClock[0],
        anchorMs: idleClock[1],
        lastArrivalMs: idleClock[2],
      },
      wakeMs,
      mergedInto,
    };
    return { head, pointers };
  } catch (cause) {
    throw new StateError('A stored head item is corrupt', { cause });
  }
}

/**
 * A snapshot's row also has format 1's body, as this value. A Lambda of that release, still running
 * during an upgrade, fails on it as on an outage, and so leaves the batch to the new release. Any
 * row that it knew to be of another format would make it dead-letter the patient's records.
 */
export const FORMAT_1_FENCE: Uint8Array = encoder.encode([null, [], null, null, null, null, null]);
