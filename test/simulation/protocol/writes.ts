import { decodeEntry } from '../../../lib/state/journal/entry-bytes.ts';

/** The writes of a commit, a snapshot, a checkpoint, a trim and an upgrade. A run aims crashes at one of them. */
export const WRITES = [
  ...['part of an entry', 'entry'],
  ...['chunk of a snapshot', 'head of a snapshot', 'deletion in a snapshot', 'mark of a snapshot'],
  ...['chunk of a checkpoint', 'head of a checkpoint', 'deletion in a checkpoint', 'mark of a checkpoint'],
  ...['deletion of a part', 'trim', 'mark of a trim', 'fence'],
];

function entryKindOf({ number, token, body, parts }) {
  if (!body) return 'trim';
  if (parts) return 'entry';
  const { header } = decodeEntry(Number(number.N), token.S, Buffer.from(body.B));
  if (header.trimmedTo) return 'mark of a trim';
  if (header.checkpoint) return 'mark of a checkpoint';
  return header.snapshots ? 'mark of a snapshot' : 'entry';
}

/** Which of them a call is, if any. */
export function writeOf({ name, input, environment }) {
  if (environment.isFormat1 || (name !== 'PutItem' && name !== 'DeleteItem')) return undefined;
  const row = input.Item ?? input.Key;
  const [kind, index, isPart] = row.pk.S.split('/');
  if (isPart) return input.Item ? 'part of an entry' : 'deletion of a part';
  if (kind === 'journal') return index && entryKindOf(row);
  if (index !== undefined && kind !== 'checkpoint') return undefined;
  const item = kind === 'checkpoint' ? kind : 'snapshot';
  if (row.sk.S.startsWith('#')) return input.Item ? `chunk of a ${item}` : `deletion in a ${item}`;
  if (!row.snapshot) return undefined;
  return row.journal.N === '0' ? 'fence' : `head of a ${item}`;
}
