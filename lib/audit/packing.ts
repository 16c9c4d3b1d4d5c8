import { gzipSync } from 'node:zlib';

/** Lines are compressed in pieces, each of which ends with the line that takes it to this size. */
export const PIECE_BYTES = 16 * 1024 * 1024;

const LINE_FEED = 10;

/** Thorough compression takes three times as long and saves over a quarter. A byte costs more than that time does. */
const LEVELS = { thorough: 6, quick: 3 };

export type Effort = keyof typeof LEVELS;

/** Gzip members of whole lines. Each is a valid gzip file, and so are several laid end to end. */
export function packText(text: Buffer, effort: Effort): Buffer[] {
  const pieces: Buffer[] = [];
  for (let start = 0, end = 0; start < text.length; start = end) {
    end = text.indexOf(LINE_FEED, start + PIECE_BYTES - 1) + 1 || text.length;
    pieces.push(gzipSync(text.subarray(start, end), { level: LEVELS[effort] }));
  }
  return pieces;
}

/** The same for lines without their ends. */
export function packPieces(lines: readonly string[]): Buffer[] {
  const text = Buffer.allocUnsafe(lines.reduce((sum, line) => sum + Buffer.byteLength(line) + 1, 0));
  let length = 0;
  for (const line of lines) {
    length += text.write(line, length);
    text[length++] = LINE_FEED;
  }
  return packText(text, 'quick');
}

export function packLines(lines: readonly string[]): Buffer {
  return lines.length === 0 ? gzipSync('') : Buffer.concat(packPieces(lines));
}
