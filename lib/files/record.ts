import type { Fields } from '../ingest/fields.ts';
import type { Refusal } from '../ingest/refusal.ts';

/** One record found in a file: a line, a message, a JSON value or a table's row. */
export interface FileRecord {
  line: number;
  /** A refusal is a part of the file that is no record at all. */
  content: string | Buffer | Fields | Refusal;
}

/** Records come a chunk of the file at a time, which spares a promise for each. */
export type RecordBatches = AsyncIterable<FileRecord[]>;

/** The most that is held of one record, so that memory does not depend on the file. */
export const MAX_FILE_RECORD_BYTES = 64 * 1024 * 1024;

/** The rest of a file cannot be read. */
export class FileError extends Error {
  override readonly name = 'FileError';
}
