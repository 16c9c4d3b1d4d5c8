import { deflateRawSync, inflateRawSync } from 'node:zlib';
import { EFFORTS, packLines, packPieces } from '../audit/packing.ts';
import type { Logs } from '../state/snapshots/item.ts';
import { type Channel, type Parcel, unpackMessages, unsentIn } from './outbox.ts';
import { fromStored, toStored } from './window-parcels.ts';

export function packParcels(parcels: readonly Parcel[]): Buffer | null {
  if (parcels.length === 0) return null;
  return deflateRawSync(
    Buffer.concat(parcels.map((parcel) => Buffer.from(`${JSON.stringify(toStored(parcel))}\n`))),
    EFFORTS.thorough,
  );
}

/** The journal entry's format number, checked when it was read, vouches for the shape. */
export function unpackParcels(packed: Buffer): Parcel[] {
  const text = inflateRawSync(packed);
  const parcels: Parcel[] = [];
  for (let start = 0, end = text.indexOf('\n'); end >= 0; start = end + 1, end = text.indexOf('\n', start))
    parcels.push(fromStored(JSON.parse(text.toString('utf8', start, end))));
  return parcels;
}

function bucketParcel(channel: Channel, packed: Buffer): Parcel {
  return { channel, key: '', message: { body: packed.toString('base64') } };
}

export function linesParcel(prefix: string, lines: readonly string[]): Parcel[] {
  return packedParcel(prefix, packPieces(lines));
}

/** The same for gzip members of whole lines. */
export function packedParcel(prefix: string, pieces: readonly Buffer[]): Parcel[] {
  return pieces.length === 0 ? [] : [bucketParcel(`bucket/${prefix}`, Buffer.concat(pieces))];
}

/** What an item of format 1, or of a savepoint, has not sent. */
export function parcelsIn(logs: Logs, key: string): Parcel[] {
  return unsentIn(logs).flatMap(({ channel, packed }) =>
    channel.startsWith('bucket/')
      ? bucketParcel(channel, packed())
      : unpackMessages(packed()).map((message) => ({ channel, key, message })),
  );
}

/** Parcels of one channel, as an item's outbox holds them. */
export function packedForItem(parcels: readonly Parcel[]): Buffer {
  return parcels[0]?.channel.startsWith('bucket/')
    ? Buffer.concat(parcels.map(({ message }) => Buffer.from(message.body, 'base64')))
    : packLines(parcels.map(({ message }) => JSON.stringify(message)));
}
