import { constants, gzipSync } from 'node:zlib';

/** Lines are compressed in pieces, each of which ends with the line that takes it to this size. */
export const PIECE_BYTES = 16 * 1024 * 1024;

const LINE_FEED = 10;

/**
 * Thorough compression takes three times as long and saves a third. A byte costs more than that time does. Its
 * strategy passes over the short repeats that digits have by chance, which take more room than the digits do.
 */
export const EFFORTS = { thorough: { level: 8, strategy: constants.Z_FILTERED }, quick: { level: 3 } };

export type Effort = keyof typeof EFFORTS;

/** Gzip members of whole lines. Each is a valid gzip file, and so are several laid end to end. */
export function packText(text: Buffer, effort: Effort): Buffer[] {
  const pieces: Buffer[] = [];
  for (let start = 0, end = 0; start < text.length; start = end) {
    end = text.indexOf(LINE_FEED, start + PIECE_BYTES - 1) + 1 || text.length;
    pieces.push(gzipSync(text.subarray(start, end), EFFORTS[effort]));
  }
  return pieces;
}

/** The same for lines without their ends. It lays out only one piece at a time. */
export function packPieces(lines: readonly string[]): Buffer[] {
  const pieces: Buffer[] = [];
  let start = 0;
  let sizeBytes = 0;
  lines.forEach((line, index) => {
    sizeBytes += Buffer.byteLength(line) + 1;
    if (sizeBytes < PIECE_BYTES && index < lines.length - 1) return;
    pieces.push(gzipSync(`${lines.slice(start, index + 1).join('\n')}\n`, EFFORTS.quick));
    start = index + 1;
    sizeBytes = 0;
  });
  return pieces;
}

export function packLines(lines: readonly string[]): Buffer {
  return lines.length === 0 ? gzipSync('') : Buffer.concat(packPieces(lines));
}
