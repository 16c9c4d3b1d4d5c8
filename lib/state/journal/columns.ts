import { ByteReader, ByteWriter } from '../../primitives/bytes.ts';

/*
 * Most of an entry's changes have the same length and the same fields. Taken column by column, each byte less
 * the usual one of its column, they are mostly runs of zeros and small numbers, which take half the room when deflated.
 *
 *   columns = width, count of rows, for each column its usual byte and then a byte for each row
 *   others  = for each row of another length: how many rows of the columns come before it, its length, its bytes
 */

/** Fewer rows would not repay the table of a deflate stream of their own. */
const LEAST_ROWS = 64;

export interface Columns {
  columns: Buffer;
  others: Buffer;
}

/** Undefined when too few rows are of one length. `ends` says where each row ends. */
export function toColumns(rows: Buffer, ends: readonly number[]): Columns | undefined {
  const widths = ends.map((end, index) => end - (ends[index - 1] ?? 0));
  const width = majorityOf(widths);
  const starts: number[] = [];
  const others = new ByteWriter();
  ends.forEach((end, index) => {
    if (widths[index] === width) starts.push(end - width);
    else {
      others.unsigned(starts.length);
      others.bytes(rows.subarray(ends[index - 1] ?? 0, end));
    }
  });
  if (starts.length < LEAST_ROWS) return undefined;
  const head = new ByteWriter(16);
  head.unsigned(width);
  head.unsigned(starts.length);
  const columns = Buffer.concat([head.finish()], head.length + width * (starts.length + 1));
  for (let column = 0; column < width; column++)
    writeColumn(rows.subarray(column), starts, columns.subarray(head.length + column * (starts.length + 1)));
  return { columns, others: others.finish() };
}

export function fromColumns({ columns, others }: Columns): Buffer {
  const head = new ByteReader(columns);
  const width = head.unsigned();
  const count = head.unsigned();
  if (columns.length !== head.position + width * (count + 1))
    throw new RangeError('The stored columns are cut short');
  const startOf = (column: number) => head.position + column * (count + 1);
  const usualRow = Uint8Array.from({ length: width }, (_, column) => columns[startOf(column)] ?? 0);
  const even = Buffer.alloc(width * count, usualRow);
  const zeros = Buffer.alloc(count);
  for (let column = 0; column < width; column++) {
    const start = startOf(column) + 1;
    if (zeros.compare(columns, start, start + count) !== 0)
      addColumn(columns, start, count, even, column, width);
  }
  if (others.length === 0) return even;
  const parts: Buffer[] = [];
  let start = 0;
  for (const input = new ByteReader(others); !input.isAtEnd; ) {
    const end = input.unsigned() * width;
    parts.push(even.subarray(start, end), input.bytes());
    start = end;
  }
  return Buffer.concat([...parts, even.subarray(start)]);
}

/** The value that over half of the list has, or else one of the others. This is the vote of Boyer and Moore. */
function majorityOf(values: readonly number[]): number {
  let candidate = 0;
  let lead = 0;
  for (const value of values) {
    if (lead === 0) candidate = value;
    lead += value === candidate ? 1 : -1;
  }
  return candidate;
}

const SAMPLES = 15;
const sample = new Uint8Array(SAMPLES);

/** The usual byte is the median of a few rows, spread over them all. */
function writeColumn(rows: Buffer, starts: readonly number[], out: Buffer): void {
  for (let index = 0; index < SAMPLES; index++)
    sample[index] = rows[starts[Math.floor((index * starts.length) / SAMPLES)] ?? 0] ?? 0;
  const usual = sample.sort()[SAMPLES >> 1] ?? 0;
  out[0] = usual;
  for (let row = 0; row < starts.length; row++) out[row + 1] = (rows[starts[row] ?? 0] ?? 0) - usual;
}

function addColumn(
  columns: Buffer,
  start: number,
  count: number,
  rows: Buffer,
  column: number,
  width: number,
): void {
  const usual = rows[column] ?? 0;
  for (let row = 0; row < count; row++) rows[column + row * width] = (columns[start + row] ?? 0) + usual;
}
