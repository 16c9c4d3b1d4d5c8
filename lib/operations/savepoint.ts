import { PutItemCommand, paginateScan } from '@aws-sdk/client-dynamodb';
import pMap, { pMapIterable } from 'p-map';
import { isTestPatient } from '../domain/test-patient.ts';
import type { Parcel } from '../outbox/outbox.ts';
import { packParcels, parcelsIn, unpackParcels } from '../outbox/parcels.ts';
import type { Silence } from '../paging/commands.ts';
import { isoTime } from '../primitives/duration.ts';
import { groupBy } from '../primitives/group-by.ts';
import { type Clients, REAL_RUNTIME } from '../runtime/services.ts';
import type { Row } from '../state/dynamodb.ts';
import { JOURNAL_SIZE } from '../state/journal/partitioning.ts';
import { CURSORS, FORMAT_1_WARD_KEY, HEAD, heldKey, LEDGER_PREFIX, patientKey } from '../state/keys.ts';
import { Partitions, wholeStateOf } from '../state/partitions.ts';
import { StateReader } from '../state/reader.ts';
import { emptyItem, type Item, JOURNAL_FORMAT } from '../state/snapshots/item.ts';
import { headOf } from '../state/snapshots/rows.ts';
import { Store } from '../state/snapshots/store.ts';
import { WardSilences } from '../state/ward-silences.ts';
import { Heartbeats, openShards } from '../timers/heartbeat.ts';
import {
  itemOf,
  restoringChange,
  type SavedItem,
  savedItemOf,
  standalone,
  withParcels,
} from './savepoint-items.ts';
import type { Target } from './target.ts';

const SAVEPOINT_FORMAT = 1;
const CONCURRENTLY = { concurrency: 8 };

export interface SavepointHeader {
  savepoint: number;
  state_format: number;
  created_at: string;
  stream: string;
  /** Every record that arrived before this is in it. Null when a shard has not been heard from. */
  resume_from: string | null;
}

/** A savepoint is a header, a line for each item, delivered notice and cursor, the ward's silences, and a count of those. */
type Line = SavepointHeader | { item: SavedItem } | { row: Row } | { silences: Silence[] } | { end: number };

/** Exports and restores all state. Each patient is as of one commit, with their stream positions. */
export class Savepoints {
  private readonly store: Store;
  private readonly wardSilences: WardSilences;

  constructor(
    private readonly clients: Clients,
    private readonly target: Pick<Target, 'stream' | 'table'>,
  ) {
    this.store = new Store(clients.dynamodb, target.table);
    this.wardSilences = new WardSilences(clients.dynamodb, target.table);
  }

  async *export(): AsyncGenerator<Line> {
    const arrivals = (await new Heartbeats(this.clients, this.target).latest()).map((each) => each.arrivalMs);
    yield {
      savepoint: SAVEPOINT_FORMAT,
      state_format: JOURNAL_FORMAT,
      created_at: isoTime(Date.now()),
      stream: this.target.stream,
      resume_from: arrivals.every((timeMs) => timeMs !== null) ? isoTime(Math.min(...arrivals)) : null,
    };
    let count = 0;
    for await (const line of this.lines()) {
      count++;
      yield line;
    }
    yield { end: count };
  }

  /** Reads the whole savepoint before it writes, so that a bad one changes nothing. */
  async restore(
    open: () => AsyncIterable<string>,
    mayReplace: boolean,
  ): Promise<{ header: SavepointHeader; items: number }> {
    const { dynamodb, kinesis } = this.clients;
    const { table, stream } = this.target;
    const reader = new StateReader(dynamodb, table);
    let header: SavepointHeader | undefined;
    let items = 0;
    let existing = 0;
    const check = async (line: Line) => {
      if ('savepoint' in line) header = line;
      if (!('item' in line)) return;
      items++;
      const item = itemOf(line.item);
      const { patientId } = item.head;
      wholeStateOf(item);
      if (!mayReplace && patientId !== null && (await reader.patient(patientId))?.state.engine) existing++;
    };
    await pMap(checked(open()), check, CONCURRENTLY);
    if (!header) throw new Error('It is not a savepoint');
    if (existing > 0)
      throw new Error(
        `${existing} of its patients have state in the table already: give --replace to overwrite them`,
      );
    const wanted = { count: (await openShards(kinesis, stream)).length, journalSize: JOURNAL_SIZE };
    const partitions = await Partitions.openOrCreate(dynamodb, table, wanted, Date.now());
    await pMap(partitions.all(), (partition) => partition.catchUp(), CONCURRENTLY);
    await pMap(checked(open()), (line) => this.write(line, partitions, mayReplace), CONCURRENTLY);
    return { header, items };
  }

  private async *lines(): AsyncGenerator<Line> {
    const ids = new Set<string>();
    // The rows come first, since a patient of format 1 has a row before they join a partition.
    for await (const row of this.rows()) {
      const key = row.pk?.S ?? '';
      if (row.sk?.S !== HEAD || key === CURSORS || key.startsWith(LEDGER_PREFIX)) yield { row };
      else {
        const { head, dueMs, journalNumber } = headOf(key, row).item;
        if (head.patientId !== null && key !== FORMAT_1_WARD_KEY) ids.add(head.patientId);
        else if (journalNumber === null && dueMs !== null)
          yield heldLine(parcelsIn((await this.store.load(key)).item.logs, ''));
      }
    }
    const partitions = await Partitions.open(this.clients.dynamodb, this.target.table);
    await pMap(partitions?.all() ?? [], (partition) => partition.catchUp(), CONCURRENTLY);
    for (const { state } of partitions?.all() ?? [])
      for (const id of state.members.keys()) if (!isTestPatient(id)) ids.add(id);
    const exported = new Set<string>();
    const unsentOf = (index: number) => unsentIn(partitions, index);
    const lineOf = async (id: string): Promise<Line | undefined> => {
      const whole = partitions
        ? await partitions.loadWhole(id)
        : wholeStateOf((await this.store.load(patientKey(id))).item);
      const partition = partitions?.of(id);
      const { head, logs } = standalone(id, whole, partition?.state);
      const own =
        partition && partition.state.outbox.size > 0
          ? groupBy(unsentOf(partition.index), ({ key }) => key).get(id)
          : [];
      exported.add(id);
      return { item: savedItemOf(patientKey(id), { head, logs: withParcels(logs, own ?? []) }) };
    };
    for await (const line of pMapIterable(ids, lineOf, CONCURRENTLY)) if (line) yield line;
    const rest = (partitions?.all() ?? [])
      .flatMap(({ index }) => unsentOf(index))
      .filter(({ key }) => !exported.has(key));
    if (rest.length > 0) yield heldLine(rest);
    const silences = await this.wardSilences.read();
    if (silences.length > 0) yield { silences };
  }

  private async write(line: Line, partitions: Partitions, isReplacing: boolean): Promise<void> {
    if ('row' in line)
      await this.clients.dynamodb.send(new PutItemCommand({ TableName: this.target.table, Item: line.row }));
    else if ('silences' in line) await this.addSilences(line.silences);
    else if ('item' in line) {
      const item = itemOf(line.item);
      const { patientId } = item.head;
      if (item.key === FORMAT_1_WARD_KEY)
        await this.addSilences(wholeStateOf(item).stored.document.state.pager.silences);
      if (patientId === null || item.key === FORMAT_1_WARD_KEY) await this.hold(item);
      else await this.commit(partitions, patientId, item, isReplacing);
    }
  }

  private async commit(
    partitions: Partitions,
    patientId: string,
    item: Item,
    isReplacing: boolean,
  ): Promise<void> {
    const timeMs = Date.now();
    const entry = {
      token: REAL_RUNTIME.newToken(),
      timeMs,
      progress: isReplacing ? ({ clearsPositions: true } as const) : {},
      changes: [restoringChange(patientId, item, timeMs)],
      outbox: packParcels(parcelsIn(item.logs, patientId)),
    };
    while (!(await partitions.of(patientId).append(() => entry)));
  }

  private async hold({ logs }: Item): Promise<void> {
    const parcels = parcelsIn(logs, '');
    if (parcels.length === 0) return;
    const base = emptyItem(heldKey(REAL_RUNTIME.newToken() + REAL_RUNTIME.newToken()));
    await this.store.commit(
      base,
      { ...base, logs: withParcels(base.logs, parcels), dueMs: Date.now() },
      REAL_RUNTIME.newToken(),
      null,
    );
  }

  private addSilences(added: readonly Silence[]): Promise<void> {
    return this.wardSilences.update(Date.now(), (silences) => [
      ...silences,
      ...added.filter(({ id }) => !silences.some((own) => own.id === id)),
    ]);
  }

  private async *rows(): AsyncGenerator<Row> {
    const pages = paginateScan(
      { client: this.clients.dynamodb },
      {
        TableName: this.target.table,
        ConsistentRead: true,
        FilterExpression: 'sk = :head OR begins_with(pk, :ledger) OR pk = :cursors',
        ExpressionAttributeValues: {
          ':head': { S: HEAD },
          ':ledger': { S: LEDGER_PREFIX },
          ':cursors': { S: CURSORS },
        },
      },
    );
    for await (const { Items = [] } of pages) yield* Items;
  }
}

function unsentIn(partitions: Partitions | undefined, index: number): Parcel[] {
  const outbox = partitions?.at(index).state.outbox.values() ?? [];
  return [...outbox].flatMap(({ packed, sent }) =>
    unpackParcels(packed).filter((_, position) => !sent.has(position)),
  );
}

function heldLine(parcels: readonly Parcel[]): Line {
  const { key, head, logs } = emptyItem(heldKey(''));
  return { item: savedItemOf(key, { head, logs: withParcels(logs, parcels) }) };
}

async function* checked(texts: AsyncIterable<string>): AsyncGenerator<Line> {
  let count = -1;
  for await (const text of texts) {
    const line: Line = JSON.parse(text);
    if (count === -1) {
      if (!('savepoint' in line)) throw new Error('It is not a savepoint');
      if (line.savepoint !== SAVEPOINT_FORMAT || ![1, JOURNAL_FORMAT].includes(line.state_format)) {
        throw new Error(
          `It is from a later release (format ${line.savepoint}.${line.state_format}): upgrade first`,
        );
      }
    }
    if ('end' in line && line.end === count) return;
    count++;
    yield line;
  }
  throw new Error('It is cut short');
}
