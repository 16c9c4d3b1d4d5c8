import { gzipSync } from 'node:zlib';

/** Lines are compressed in pieces of at most this size, unless one line is larger. */
const PIECE_BYTES = 16 * 1024 * 1024;

const MOST_BYTES_A_CHARACTER = 3;
const LINE_FEED = 10;

/** Thorough compression takes three times as long and saves over a quarter. A byte costs more than that time does. */
const LEVELS = { thorough: 6, quick: 3 };

export type Effort = keyof typeof LEVELS;

/** Every piece is laid out here, since new memory of that size takes longer to get than to fill. */
let piece: Buffer | undefined;

/** Gzip members of whole lines. Each is a valid gzip file, and so are several laid end to end. */
export function* packPieces(lines: readonly string[], effort: Effort): Generator<Buffer> {
  for (let index = 0; index < lines.length; ) {
    piece ??= Buffer.allocUnsafeSlow(PIECE_BYTES);
    let length = 0;
    for (let line = lines[index]; line !== undefined; line = lines[++index]) {
      if (length + line.length * MOST_BYTES_A_CHARACTER >= PIECE_BYTES) break;
      length += piece.write(line, length);
      piece[length++] = LINE_FEED;
    }
    yield gzipSync(length > 0 ? piece.subarray(0, length) : `${lines[index++]}\n`, { level: LEVELS[effort] });
  }
}

/** For lines that a commit or a retry is waiting for. */
export function packLines(lines: readonly string[]): Buffer {
  return lines.length === 0 ? gzipSync('') : Buffer.concat([...packPieces(lines, 'quick')]);
}
