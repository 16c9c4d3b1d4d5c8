import { createGunzip } from 'node:zlib';
import { linesOf } from '../files/chunks.ts';

const CHUNK_BYTES = 256 * 1024;

/** The lines of gzip members, some at a time. An object's whole text can be fifty times its size, or more. */
export function unpackLines(packed: Uint8Array): AsyncGenerator<string[]> {
  return linesOf(createGunzip({ chunkSize: CHUNK_BYTES }).end(packed));
}
