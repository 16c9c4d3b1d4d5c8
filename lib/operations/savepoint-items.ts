import type { Parcel } from '../outbox/outbox.ts';
import { withUnsent } from '../outbox/outbox.ts';
import { packedForItem, parcelsIn } from '../outbox/parcels.ts';
import { groupBy } from '../primitives/group-by.ts';
import { emptyDocument, type ShardCheckpoint } from '../state/document.ts';
import { ChangeWriter, type PatientChange } from '../state/journal/change-writer.ts';
import { diff } from '../state/journal/json-patch.ts';
import type { PartitionState } from '../state/journal/partition-state.ts';
import { type WholeState, wholeStateOf } from '../state/partitions.ts';
import { logsOf } from '../state/snapshots/history-log.ts';
import {
  type Contents,
  decodeHead,
  emptyItem,
  encodeHead,
  type Item,
  type Log,
  type Logs,
} from '../state/snapshots/item.ts';
import { contentsOf } from '../state/stored-state.ts';

/** A patient as a savepoint holds them, whole and with their unsent messages; or messages alone. */
export interface SavedItem {
  key: string;
  is_due: boolean;
  head: string;
  logs: [name: string, tail: string, chunks: [bytes: string, newestMs: number][]][];
}

const base64 = (bytes: Uint8Array) => Buffer.from(bytes).toString('base64');
const bytesOf = (text: string) => Buffer.from(text, 'base64');

export function savedItemOf(key: string, { head, logs }: Pick<Contents, 'head' | 'logs'>): SavedItem {
  return {
    key,
    is_due: true,
    head: base64(encodeHead(head, [])),
    logs: [...logs].map(([name, { tail, chunks }]) => [
      name,
      base64(tail),
      chunks.map(({ bytes, newestMs }) => [base64(bytes), newestMs]),
    ]),
  };
}

export function itemOf({ key, head, logs }: SavedItem): Item {
  const entries = logs.map(([name, tail, chunks]): [string, Log] => [
    name,
    {
      tail: bytesOf(tail),
      chunks: chunks.map(([bytes, newestMs]) => ({ id: null, bytes: bytesOf(bytes), newestMs })),
    },
  ]);
  return { ...emptyItem(key), head: decodeHead(bytesOf(head)).head, logs: new Map(entries) };
}

export function withParcels(logs: Logs, parcels: readonly Parcel[]): Logs {
  let result = logs;
  for (const [channel, own] of groupBy(parcels, ({ channel }) => channel))
    result = withUnsent(result, channel, packedForItem(own));
  return result;
}

/** A patient's state with the partition's stream positions made their own, so that it stands alone. */
export function standalone(
  patientId: string,
  { stored, series, member, snapshot }: WholeState,
  partition: PartitionState | undefined,
) {
  const shards = new Map(stored.document.shards.map((each) => [each.shard, each]));
  for (const shard of member ? (partition?.positions.keys() ?? []) : []) {
    const own: ShardCheckpoint = shards.get(shard) ?? { shard, sequence: '0', key: null };
    const position = partition?.positionOf(shard, patientId) ?? 0n;
    shards.set(shard, position > BigInt(own.sequence) ? { ...own, sequence: String(position) } : own);
  }
  const { clocks, idleClock } = stored;
  const document = { ...stored.document, shards: [...shards.values()] };
  const { head, logs } = contentsOf(
    { clocks, idleClock, document },
    patientId,
    (member ?? snapshot?.head)?.wakeMs ?? null,
    logsOf(series),
  );
  return { head, logs: withParcels(logs, member || !snapshot ? [] : parcelsIn(snapshot.logs, patientId)) };
}

/** The change that replaces a patient's state with an item's. It is due at once, so that the present rules reach it. */
export function restoringChange(patientId: string, item: Item, nowMs: number): PatientChange {
  const { stored, series } = wholeStateOf(item);
  const { clocks, idleClock, document } = stored;
  const { wakeMs } = item.head;
  const patch = JSON.stringify(diff(emptyDocument(), document));
  const change = {
    isReset: true,
    clocks,
    idleClock,
    idleClockBefore: null,
    seriesNames: [...series.keys()],
    edits: [...series.values()].map((own) => own.edits()),
    patch,
  };
  // A merged record's wake time is when it stops forwarding.
  return new ChangeWriter(nowMs).write(
    patientId,
    wakeMs === null || document.mergedInto ? wakeMs : nowMs,
    change,
  );
}
