import { constants, deflateRawSync, inflateRawSync } from 'node:zlib';
import { ByteReader, ByteWriter, unpooled } from '../../primitives/bytes.ts';
import { fromColumns, toColumns } from './columns.ts';
import { type Entry, eachChange, type Header } from './entry.ts';

/*
 *   entry = (IS_LINKED, before, after)?, (HAS_COLUMNS, deflated columns)?, (deflated body | UNCOMPRESSED, body), outbox?
 *   body  = header as JSON, changes that are not in the columns
 *
 * Each part follows its length, and the marks stand where a length would. No body deflates to so little.
 * The columns may be empty. They are there all the same, so that a reader that knows nothing of them fails.
 */
const UNCOMPRESSED = 0;
const HAS_COLUMNS = 1;
const IS_LINKED = 2;

/** This much takes one write unit as it is, and zlib would take longer than all else that is done to it. */
const MAX_UNCOMPRESSED_BYTES = 850;

/** Beside columns, a body this small is only its header, which deflates to little less. */
const MAX_HEADER_BYTES = 400;

/** Columns differ in which bytes are common. With so little memory, zlib starts a new table of codes after about 500 bytes or runs. */
const COLUMN_COMPRESSION = { strategy: constants.Z_RLE, memLevel: 3 };

const NO_BYTES = Buffer.alloc(0);

function columnsOf(entry: Entry) {
  if (entry.changes.length <= MAX_UNCOMPRESSED_BYTES) return undefined;
  const ends: number[] = [];
  eachChange(entry, (_slot, _wakeMs, offset, sizeBytes) => ends.push(offset + sizeBytes));
  return toColumns(entry.changes, ends);
}

export function encodeEntry(entry: Entry): Buffer {
  const { header, changes, outbox, link } = entry;
  const split = columnsOf(entry);
  const body = new ByteWriter();
  body.bytes(Buffer.from(JSON.stringify(header)));
  body.bytes(split?.others ?? changes);
  const isSmall = body.length + (outbox?.length ?? 0) <= (split ? MAX_HEADER_BYTES : MAX_UNCOMPRESSED_BYTES);
  const out = new ByteWriter();
  if (link) for (const value of [IS_LINKED, link.before, link.after]) out.unsigned(value);
  out.unsigned(HAS_COLUMNS);
  out.bytes(split ? deflateRawSync(split.columns, COLUMN_COMPRESSION) : NO_BYTES);
  if (isSmall) out.unsigned(UNCOMPRESSED);
  out.bytes(isSmall ? body.finish() : deflateRawSync(body.finish(), { level: 5 }));
  if (outbox) out.bytes(outbox);
  return out.finish();
}

/** The row's format number, checked before this, vouches for the shape. */
export function decodeEntry(number: number, token: string, bytes: Buffer): Entry {
  const input = new ByteReader(bytes);
  const link = skips(input, IS_LINKED) ? { before: input.unsigned(), after: input.unsigned() } : undefined;
  const columns = skips(input, HAS_COLUMNS) ? input.bytes() : NO_BYTES;
  const deflated = input.bytes();
  const body = new ByteReader(deflated.length === UNCOMPRESSED ? input.bytes() : inflateRawSync(deflated));
  const header: Header = JSON.parse(body.bytes().toString());
  const others = body.bytes();
  // A chain restores the changes in place, so they must not share memory with the stored bytes.
  const changes =
    columns.length > 0 ? fromColumns({ columns: inflateRawSync(columns), others }) : Buffer.from(others);
  return {
    number,
    token,
    header,
    changes,
    outbox: input.isAtEnd ? null : unpooled(input.bytes()),
    link,
  };
}

/** Passes over a mark, if that is what comes next. */
function skips(input: ByteReader, mark: number): boolean {
  const { position } = input;
  const isNext = input.unsigned() === mark;
  if (!isNext) input.position = position;
  return isNext;
}
