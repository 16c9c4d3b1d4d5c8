import {
  BatchGetItemCommand,
  DeleteItemCommand,
  type DynamoDBClient,
  GetItemCommand,
  PutItemCommand,
  type QueryCommandInput,
} from '@aws-sdk/client-dynamodb';
import pMap from 'p-map';
import { DUE_INDEX } from '../../aws/resources.ts';
import { PipelineError } from '../../aws/telemetry.ts';
import { SECOND_MS } from '../../primitives/duration.ts';
import { isConditionFailure, queryAll, type Row } from '../dynamodb.ts';
import { CHUNK, HEAD } from '../keys.ts';
import { type Contents, emptyItem, encodeHead, type Item, STATE_FORMAT, StateError } from './item.ts';
import { pointersTo } from './logs.ts';
import { assemble, dropped, headOf, named, type Stored, snapshotFields, versionText } from './rows.ts';

const CONCURRENT_CHUNKS = 8;
const LOAD_ATTEMPTS = 5;

/** DynamoDB's limit for BatchGetItem. */
export const MAX_HEADS_A_CALL = 100;

/** Undefined for an item that has chunks, is not there, or was left unprocessed. It throws for a corrupt one. */
export type HeadLookup = (key: string) => Item | undefined;

/** The index's partitions. It is part of the stored format: more may be added, none removed. */
const DUE_PARTITIONS = ['0', '1', '2', '3'];

/**
 * Items in DynamoDB. A chunk's id is the version and token of the commit that wrote it, so that
 * racing writers never touch each other's chunks, and a reader can ask for only the newer ones.
 */
export class Store {
  constructor(
    private readonly client: DynamoDBClient,
    private readonly table: string,
  ) {}

  /** The newest commit. With `known`, chunks that it already holds are not read again. */
  async load(key: string, known?: Item): Promise<Stored> {
    let brokenToken: string | undefined;
    for (let attempt = 0; attempt < LOAD_ATTEMPTS; attempt++) {
      const held = attempt === 0 ? known : undefined;
      const [first, ...rest] = await this.query({
        KeyConditionExpression: 'pk = :key AND sk >= :from',
        ExpressionAttributeValues: {
          ':key': { S: key },
          ':from': { S: CHUNK + versionText(held ? held.version + 1 : 0) },
        },
        ScanIndexForward: false,
        ConsistentRead: true,
      });
      if (first?.sk?.S !== HEAD) return { item: emptyItem(key), garbage: [] };
      const stored = assemble(key, first, rest, held);
      if (stored) return stored;
      // A later commit may have dropped a chunk meanwhile. The same gap twice is damage.
      if (brokenToken === first.token?.S) throw new StateError(`Item ${key} points to a missing chunk`);
      if (!held) brokenToken = first.token?.S;
    }
    throw new PipelineError(`Item ${key} kept changing while it was read`);
  }

  /** Reads many heads in one call. Each is decoded only when it is asked for. */
  async loadHeads(keys: readonly string[]): Promise<HeadLookup> {
    const Keys = keys.map((key) => ({ pk: { S: key }, sk: { S: HEAD } }));
    const { Responses } = await this.client.send(
      new BatchGetItemCommand({ RequestItems: { [this.table]: { Keys, ConsistentRead: true } } }),
    );
    const rows = new Map(Responses?.[this.table]?.map((row) => [row.pk?.S, row]));
    return (key) => {
      const row = rows.get(key);
      return row && assemble(key, row, [], undefined)?.item;
    };
  }

  /** The head and the names of its logs, without reading any chunk. */
  async peek(key: string): Promise<{ item: Item; logNames: string[] }> {
    const Key = { pk: { S: key }, sk: { S: HEAD } };
    const { Item } = await this.client.send(
      new GetItemCommand({ TableName: this.table, Key, ConsistentRead: true }),
    );
    if (!Item) return { item: emptyItem(key), logNames: [] };
    const { item, pointers } = headOf(key, Item);
    return { item, logNames: pointers.map(([name]) => name) };
  }

  /**
   * Writes new chunks, and then the head if `base` is still the newest. Null when it is not.
   * `expiresMs` is when DynamoDB may delete it, or null for never.
   */
  async commit(base: Item, next: Contents, token: string, expiresMs: number | null): Promise<Stored | null> {
    const { key } = base;
    const { head, dueMs, journalNumber } = next;
    const version = base.version + 1;
    const { logs, rows } = named(next.logs, key, versionText(version) + token);
    const expiry: Row =
      expiresMs === null ? {} : { expires: { N: String(Math.ceil(expiresMs / SECOND_MS)) } };
    await pMap(
      rows,
      (row) => this.client.send(new PutItemCommand({ TableName: this.table, Item: { ...row, ...expiry } })),
      {
        concurrency: CONCURRENT_CHUNKS,
      },
    );
    const schedule: Row =
      dueMs === null
        ? {}
        : {
            part: { S: String(key.charCodeAt(key.length - 1) % DUE_PARTITIONS.length) },
            due: { N: String(dueMs) },
          };
    const body = encodeHead(head, pointersTo(logs));
    const contents = journalNumber === null ? { body: { B: body } } : snapshotFields(body, journalNumber);
    // The first clause stops a writer with a stale copy from overwriting a newer commit.
    // The second lets the SDK repeat a write that timed out but had landed.
    const isUnchanged = base.token === null ? 'attribute_not_exists(pk)' : '#token = :base';
    try {
      await this.client.send(
        new PutItemCommand({
          TableName: this.table,
          Item: {
            pk: { S: key },
            sk: { S: HEAD },
            format: { N: String(STATE_FORMAT) },
            version: { N: String(version) },
            token: { S: token },
            ...contents,
            ...expiry,
            ...schedule,
          },
          ConditionExpression: `${isUnchanged} OR #token = :own`,
          ExpressionAttributeNames: { '#token': 'token' },
          ExpressionAttributeValues: {
            ':own': { S: token },
            ...(base.token !== null && { ':base': { S: base.token } }),
          },
        }),
      );
    } catch (error) {
      // The chunks just written stay: this write may have landed, and another on top of it.
      if (isConditionFailure(error)) return null;
      throw error;
    }
    return {
      item: { key, version, token, head, logs, dueMs, journalNumber },
      garbage: dropped(base.logs, logs),
    };
  }

  async deleteChunks(key: string, ids: readonly string[]): Promise<void> {
    const remove = (id: string) =>
      this.client.send(
        new DeleteItemCommand({ TableName: this.table, Key: { pk: { S: key }, sk: { S: CHUNK + id } } }),
      );
    await pMap(ids, remove, { concurrency: CONCURRENT_CHUNKS });
  }

  /** The keys of the items due in a span. The index lags a little, so their heads have the last word. */
  async dueKeys(fromMs: number, toMs: number): Promise<string[]> {
    const partitions = await Promise.all(
      DUE_PARTITIONS.map((part) =>
        this.query({
          IndexName: DUE_INDEX,
          KeyConditionExpression: '#part = :part AND #due BETWEEN :from AND :to',
          ExpressionAttributeNames: { '#part': 'part', '#due': 'due' },
          ExpressionAttributeValues: {
            ':part': { S: part },
            ':from': { N: String(fromMs) },
            ':to': { N: String(toMs) },
          },
        }),
      ),
    );
    return partitions.flat().flatMap((row) => row.pk?.S ?? []);
  }

  allDueKeys(): Promise<string[]> {
    return this.dueKeys(0, Number.MAX_SAFE_INTEGER);
  }

  private query(input: Omit<QueryCommandInput, 'TableName'>): Promise<Row[]> {
    return queryAll(this.client, { ...input, TableName: this.table });
  }
}
