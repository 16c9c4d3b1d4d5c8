import { constants, deflateRawSync, inflateRawSync } from 'node:zlib';
import type { Row } from '../dynamodb.ts';
import { CHUNK } from '../keys.ts';
import {
  type Chunk,
  decodeHead,
  FORMAT_1_FENCE,
  type Item,
  JOURNAL_FORMAT,
  type Log,
  type LogPointer,
  type Logs,
  STATE_FORMAT,
  StateError,
} from './item.ts';

/** A stored chunk, and the id of the one before it in its log. */
type Link = { chunk: Chunk; previous: string | undefined };

/** A commit, and the ids of the chunks that neither it nor any later one can point to. */
export interface Stored {
  item: Item;
  garbage: string[];
}

const VERSION_DIGITS = 7;

export const versionText = (version: number) => version.toString(36).padStart(VERSION_DIGITS, '0');

function bodyOf(row: Row): Uint8Array {
  const format = Number(row.format?.N);
  if (format === STATE_FORMAT && row.body?.B) return row.body.B;
  throw new StateError(
    `Item ${row.pk?.S} is in state format ${format}, and this release reads ${JOURNAL_FORMAT}`,
  );
}

/** With the rest of its row, a head this small takes one write unit. */
const MAX_UNCOMPRESSED_BYTES = 850;

/** Readings are stored as small differences, which seldom repeat but for runs of one value. */
const COMPRESSION = { strategy: constants.Z_RLE };

/** The fields of a snapshot's head row. A reader that knows nothing of `deflated` meets the fence in its place. */
export function snapshotFields(head: Uint8Array, journalNumber: number): Row {
  const deflated = head.length > MAX_UNCOMPRESSED_BYTES ? deflateRawSync(head, COMPRESSION) : head;
  const isDeflated = deflated.length < head.length;
  return {
    body: { B: FORMAT_1_FENCE },
    snapshot_format: { N: String(JOURNAL_FORMAT) },
    snapshot: { B: isDeflated ? FORMAT_1_FENCE : head },
    ...(isDeflated && { deflated: { B: deflated } }),
    journal: { N: String(journalNumber) },
  };
}

function snapshotOf(row: Row): Uint8Array {
  const format = Number(row.snapshot_format?.N);
  if (format !== JOURNAL_FORMAT || !row.snapshot?.B)
    throw new StateError(
      `Item ${row.pk?.S} is in state format ${format}, and this release reads ${JOURNAL_FORMAT}`,
    );
  try {
    return row.deflated?.B ? inflateRawSync(row.deflated.B) : row.snapshot.B;
  } catch (cause) {
    throw new StateError(`Item ${row.pk?.S} is corrupt`, { cause });
  }
}

export function headOf(key: string, row: Row): { item: Item; pointers: LogPointer[] } {
  const { head, pointers } = decodeHead(row.snapshot_format ? snapshotOf(row) : bodyOf(row));
  const dueMs = row.due?.N === undefined ? null : Number(row.due.N);
  const item = {
    key,
    version: Number(row.version?.N),
    token: row.token?.S ?? null,
    head,
    logs: new Map(),
    dueMs,
    journalNumber: row.snapshot_format ? Number(row.journal?.N) : null,
  };
  return { item, pointers };
}

export function linkOf(row: Row): Link {
  const chunk = {
    id: row.sk?.S?.slice(CHUNK.length) ?? null,
    bytes: bodyOf(row),
    newestMs: Number(row.newest?.N),
  };
  return { chunk, previous: row.after?.S };
}

/** Follows each log back from its newest chunk. Undefined when one is missing. */
export function assemble(
  key: string,
  headRow: Row,
  chunkRows: Row[],
  held: Item | undefined,
): Stored | undefined {
  const { item, pointers } = headOf(key, headRow);
  const fetched = new Map(chunkRows.map(linkOf).map((link) => [link.chunk.id, link]));
  const links = new Map(fetched);
  for (const { chunks } of held?.logs.values() ?? []) {
    chunks.forEach((chunk, index) => {
      links.set(chunk.id, { chunk, previous: chunks[index - 1]?.id ?? undefined });
    });
  }
  const logs = new Map<string, Log>();
  for (const [name, tail, count, newest] of pointers) {
    const chunks: Chunk[] = [];
    for (let id = newest ?? undefined; chunks.length < count; ) {
      const link = id === undefined ? undefined : links.get(id);
      if (!link) return undefined;
      chunks.push(link.chunk);
      fetched.delete(link.chunk.id);
      id = link.previous;
    }
    logs.set(name, { chunks: chunks.reverse(), tail });
  }
  // A chunk of a later version belongs to a commit that may yet land.
  const isSettled = (id: string | null): id is string =>
    id !== null && id.slice(0, VERSION_DIGITS) <= versionText(item.version);
  return { item: { ...item, logs }, garbage: [...fetched.keys()].filter(isSettled) };
}

/** Gives each unwritten chunk its id, and its row. */
export function named(logs: Logs, key: string, prefix: string): { logs: Logs; rows: Row[] } {
  const rows: Row[] = [];
  const result = new Map(logs);
  for (const [name, log] of logs) {
    if (log.chunks.at(-1)?.id !== null) continue;
    const chunks: Chunk[] = [];
    for (const chunk of log.chunks) {
      const after = chunks.at(-1)?.id;
      const id = chunk.id ?? prefix + rows.length.toString(36);
      chunks.push(chunk.id === null ? { ...chunk, id } : chunk);
      if (chunk.id !== null) continue;
      rows.push({
        pk: { S: key },
        sk: { S: CHUNK + id },
        format: { N: String(STATE_FORMAT) },
        newest: { N: String(chunk.newestMs) },
        body: { B: chunk.bytes },
        ...(after && { after: { S: after } }),
      });
    }
    result.set(name, { chunks, tail: log.tail });
  }
  return { logs: result, rows };
}

export function dropped(before: Logs, after: Logs): string[] {
  return [...before].flatMap(([name, { chunks }]) => {
    const kept = after.get(name)?.chunks;
    if (kept === chunks) return [];
    const ids = new Set(kept?.map(({ id }) => id));
    return chunks.flatMap(({ id }) => (id === null || ids.has(id) ? [] : [id]));
  });
}
