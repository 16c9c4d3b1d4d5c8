import { encodeSegment, encodeSeries, SegmentReader, settle } from '../../engine/history/segment.ts';
import type { Edit, Series } from '../../engine/history/series.ts';
import type { Chunk, Log } from './item.ts';
import { EMPTY_LOG, HISTORY } from './logs.ts';

/** At worst 30 bytes an edit, which keeps a chunk far under DynamoDB's 400 KB. */
const MAX_SEGMENT_EDITS = 4096;

/** Up to this, a patient's readings all stay in their head. Compressed, they cost less to write again than chunks do. */
export const MAX_HEAD_HISTORY_BYTES = 24 * 1024;

export function applyEdit(
  series: Series,
  timeMs: number,
  value: number,
  metadata: number,
  isRemoval: boolean,
): void {
  if (isRemoval) series.remove(timeMs);
  else if (metadata !== 0 || !series.append(timeMs, value)) series.put(timeMs, value, metadata);
}

/** Of the first segment in those bytes. Each edit takes a byte at least, so a corrupt count cannot claim much memory. */
function firstCountIn(bytes: Uint8Array): number {
  const edit = new SegmentReader(bytes);
  return edit.next() ? Math.min(edit.left + 1, bytes.length) : 0;
}

const run = new Float64Array(2 * 1024);

/** A series with this many readings is a monitor's, and gets one more in nearly every change. */
const LEAST_STREAMED = 256;

/** Fills an empty series from its log. It leaves room for what `changeCount` changes are likely to add. */
export function replayInto(series: Series, { chunks, tail }: Log, changeCount = 0): void {
  const segments = [...chunks.map((chunk) => chunk.bytes), tail];
  const count = segments.reduce((sum, bytes) => sum + firstCountIn(bytes), 0);
  series.reserve(count < LEAST_STREAMED ? count : count + changeCount);
  for (const bytes of segments) {
    for (const edit = new SegmentReader(bytes); edit.next(); ) {
      applyEdit(series, edit.timeMs, edit.value, edit.tag, edit.isRemoval);
      const runCount = edit.timeMs === series.newestMs ? edit.readRun(run) : 0;
      if (runCount > 0) series.appendPairs(run, runCount);
    }
  }
}

/** Logs without chunks, of each series from the time that is kept. Undefined when they would take over `maxBytes`. */
export function wholeLogs(
  all: readonly [name: string, series: Series, keepFromMs: number][],
  maxBytes: number,
): [string, Log][] | undefined {
  const count = all.reduce((sum, [, series, fromMs]) => sum + series.length - series.seek(fromMs), 0);
  if (count > maxBytes) return undefined;
  const logs = all.map(([name, series, fromMs]): [string, Log] => {
    const start = series.seek(fromMs);
    return [
      HISTORY + name,
      start < series.length ? { chunks: [], tail: encodeSeries(series, start) } : EMPTY_LOG,
    ];
  });
  return logs.reduce((sum, [, { tail }]) => sum + tail.length, 0) <= maxBytes ? logs : undefined;
}

/** Logs of all that the series hold, with as many chunks as that takes. */
export function logsOf(all: Iterable<[name: string, series: Series]>): [string, Log][] {
  return [...all].map(([name, series]) => [HISTORY + name, withEdits(undefined, series.edits(), -Infinity)]);
}

/** The log with more edits added, and with what is older than `keepFromMs` dropped. */
export function withEdits(stored: Log | undefined, added: readonly Edit[], keepFromMs: number): Log {
  const log = stored ?? EMPTY_LOG;
  // Oldest first only, so that a removal never goes before the reading that it removes.
  const firstKept = log.chunks.findIndex(({ newestMs }) => newestMs >= keepFromMs);
  const chunks: Chunk[] = firstKept < 0 ? [] : log.chunks.slice(firstKept);
  const all: Edit[] = [];
  for (const edit = new SegmentReader(log.tail); edit.next(); )
    all.push({ timeMs: edit.timeMs, value: edit.value, tag: edit.tag, isRemoval: edit.isRemoval });
  let edits = settle(all.concat(added));
  if (chunks.length === 0)
    edits = edits.filter(({ timeMs, isRemoval }) => !isRemoval && timeMs >= keepFromMs);
  let start = 0;
  for (; edits.length - start > MAX_SEGMENT_EDITS; start += MAX_SEGMENT_EDITS) {
    const segment = edits.slice(start, start + MAX_SEGMENT_EDITS);
    chunks.push({ id: null, bytes: encodeSegment(segment), newestMs: segment.at(-1)?.timeMs ?? keepFromMs });
  }
  return { chunks, tail: edits.length > 0 ? encodeSegment(edits.slice(start)) : EMPTY_LOG.tail };
}
