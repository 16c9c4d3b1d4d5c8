import { SegmentReader } from '../../engine/history/segment.ts';
import { unpooled } from '../../primitives/bytes.ts';
import type { Log, LogPointer, Logs } from './item.ts';

export const HISTORY = 'h/';
export const OUTBOX = 'o/';
export const MEMORY = 'm';
export const CHECKPOINT = 'c';

export const EMPTY_LOG: Log = { chunks: [], tail: new Uint8Array() };

/** A chunk costs a call to make, another to delete, and its size in write units twice. A shorter tail does not repay that. */
const LEAST_SEALED_BYTES = 2560;

const MAX_TAIL_BYTES = 4 * 1024;
const MAX_CHUNK_BYTES = 256 * 1024;
const CHUNK_ID_PLACEHOLDER = 'x'.repeat(17);

export function bytesOf({ chunks, tail }: Log): Buffer {
  return Buffer.concat([...chunks.map(({ bytes }) => bytes), tail]);
}

/** For logs that are only read and dropped whole, so that they can be cut anywhere. */
export function appended(log: Log, more: Uint8Array): Log {
  const tail = Buffer.concat([log.tail, more]);
  if (tail.length <= MAX_TAIL_BYTES) return { chunks: log.chunks, tail: unpooled(tail) };
  const chunks = [...log.chunks];
  for (let start = 0; start < tail.length; start += MAX_CHUNK_BYTES) {
    chunks.push({ id: null, bytes: tail.subarray(start, start + MAX_CHUNK_BYTES), newestMs: 0 });
  }
  return { chunks, tail: EMPTY_LOG.tail };
}

export function pointersTo(logs: Logs): LogPointer[] {
  return [...logs].map(([name, { chunks, tail }]) => {
    const newest = chunks.at(-1);
    return [name, tail, chunks.length, newest ? (newest.id ?? CHUNK_ID_PLACEHOLDER) : null];
  });
}

export function hasUnsent(logNames: Iterable<string>): boolean {
  for (const name of logNames) if (name.startsWith(OUTBOX)) return true;
  return false;
}

/** Makes a chunk of each long tail of readings, so that the next snapshot does not write those again. */
export function sealed(logs: Logs, leastBytes = LEAST_SEALED_BYTES): Logs {
  const result = new Map(logs);
  for (const [name, { chunks, tail }] of logs) {
    if (!name.startsWith(HISTORY) || tail.length < leastBytes) continue;
    let newestMs = -Infinity;
    for (const edit = new SegmentReader(tail); edit.next(); ) newestMs = Math.max(newestMs, edit.timeMs);
    result.set(name, { chunks: [...chunks, { id: null, bytes: tail, newestMs }], tail: EMPTY_LOG.tail });
  }
  return result;
}
