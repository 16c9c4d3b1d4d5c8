import {
  DeleteItemCommand,
  type DynamoDBClient,
  GetItemCommand,
  PutItemCommand,
  QueryCommand,
} from '@aws-sdk/client-dynamodb';
import pMap, { pMapIterable } from 'p-map';
import { PipelineError } from '../../aws/telemetry.ts';
import { isConditionFailure, queryAll, type Row } from '../dynamodb.ts';
import { journalKey, journalPartsKey, sortableNumber } from '../keys.ts';
import { JOURNAL_FORMAT } from '../snapshots/item.ts';
import type { Entry } from './entry.ts';
import { decodeEntry, encodeEntry } from './entry-bytes.ts';

/** Well under DynamoDB's 400 KB. What is left of a larger entry goes in parts, which are written first. */
const MAX_ROW_BYTES = 350 * 1024;
const CONCURRENTLY = { concurrency: 8 };
const LARGEST_PAGE = 2048;
const KNOWN_PAGE = 256;

/** The entry that a reader needs has been trimmed or overwritten, so it must start from a checkpoint. */
export class TrimmedError extends PipelineError {
  override readonly name = 'TrimmedError';
}

/**
 * One partition's entries in DynamoDB. They form a ring, in which each overwrites the one that is
 * `size` numbers older. Deleting entries would double the cost of writing, and a time to live could
 * take entries that no snapshot holds yet.
 */
export class Journal {
  private readonly pk: { S: string };

  constructor(
    private readonly client: DynamoDBClient,
    private readonly table: string,
    private readonly partition: number,
    readonly size: number,
    private readonly maxRowBytes = MAX_ROW_BYTES,
  ) {
    this.pk = { S: journalKey(partition) };
  }

  /**
   * Gives the entries from a number to the end, in order. Those up to `knownNumber` must exist, and are asked for in
   * several requests at once. The first request for the others asks for `expected` of them, and one more.
   */
  async read(
    fromNumber: number,
    knownNumber: number,
    expected: number,
    receive: (entry: Entry) => void,
  ): Promise<void> {
    const reads: (() => Promise<Row[]>)[] = [];
    for (let start = fromNumber; start <= knownNumber; start += KNOWN_PAGE)
      reads.push(() => this.knownRows(start, Math.min(KNOWN_PAGE, knownNumber + 1 - start)));
    const restNumber = Math.max(fromNumber, knownNumber + 1);
    let number = fromNumber;
    const take = async (rows: readonly Row[]) => {
      for (const row of rows) receive(await this.decode(number++, row));
    };
    if (reads.length > 0)
      for await (const rows of pMapIterable(reads, (read) => read(), CONCURRENTLY)) await take(rows);
    for await (const rows of this.pages(restNumber, expected + 1)) await take(rows);
  }

  /** False when another writer has taken the entry's number. */
  async append(entry: Entry): Promise<boolean> {
    const { number, token } = entry;
    const { maxRowBytes } = this;
    const bytes = encodeEntry(entry);
    const parts = Array.from({ length: Math.ceil(bytes.length / maxRowBytes) - 1 }, (_, index) => ({
      ...this.partKeyOf(number, token, index),
      body: { B: bytes.subarray((index + 1) * maxRowBytes, (index + 2) * maxRowBytes) },
    }));
    if (parts.length > 0)
      await pMap(
        parts,
        (Item) => this.client.send(new PutItemCommand({ TableName: this.table, Item })),
        CONCURRENTLY,
      );
    const fields = {
      token: { S: token },
      body: { B: bytes.subarray(0, maxRowBytes) },
      ...(parts.length > 0 && { parts: { N: String(parts.length) } }),
    };
    // The first two clauses say that the number is free, on the ring's first lap and on later ones. Rows
    // are never deleted, so no writer is too stale to be stopped. The third lets the SDK repeat a write
    // that timed out but had landed.
    return this.put(number, fields, 'attribute_not_exists(pk) OR #number = :older OR #token = :own', {
      ':older': { N: String(number - this.size) },
      ':own': { S: token },
    });
  }

  /** Empties an entry that no reader needs, unless the ring has overwritten it. Its number stays. */
  async trim(number: number): Promise<void> {
    await this.put(number, {}, '#number = :own', { ':own': { N: String(number) } });
  }

  /** Deletes the parts of the entries before a number, and of the writes for those numbers that lost. */
  async deletePartsBefore(number: number): Promise<void> {
    const rows = await queryAll(this.client, {
      TableName: this.table,
      KeyConditionExpression: 'pk = :key AND sk < :to',
      ExpressionAttributeValues: {
        ':key': { S: journalPartsKey(this.partition) },
        ':to': { S: sortableNumber(number) },
      },
      ProjectionExpression: 'pk, sk',
    });
    await pMap(
      rows,
      (Key) => this.client.send(new DeleteItemCommand({ TableName: this.table, Key })),
      CONCURRENTLY,
    );
  }

  private async knownRows(fromNumber: number, count: number): Promise<Row[]> {
    const rows: Row[] = [];
    for await (const page of this.pages(fromNumber, count, fromNumber + count)) rows.push(...page);
    if (rows.length < count) throw new PipelineError(`${this.pk.S} ends before its checkpoint`);
    return rows;
  }

  /** The rows from a number up to `endNumber`, or else to the newest. */
  private async *pages(fromNumber: number, firstLimit: number, endNumber = Infinity): AsyncGenerator<Row[]> {
    let number = fromNumber;
    for (let limit = firstLimit; number < endNumber; limit = Math.min(2 * limit, LARGEST_PAGE)) {
      const { Items = [], LastEvaluatedKey } = await this.client.send(
        new QueryCommand({
          TableName: this.table,
          KeyConditionExpression: 'pk = :key AND sk >= :from',
          ExpressionAttributeValues: { ':key': this.pk, ':from': this.keyOf(number).sk },
          ConsistentRead: true,
          Limit: Math.min(limit, endNumber - number),
        }),
      );
      const rows: Row[] = [];
      for (const row of Items) {
        const found = Number(row.number?.N);
        // The ring's last lap starts here.
        if (found < number) break;
        if (found > number || !row.body?.B) throw new TrimmedError(`Journal entry ${number} is gone`);
        rows.push(row);
        number++;
      }
      yield rows;
      const hasWrapped = Items.length > 0 && number % this.size === 0;
      if (rows.length < Items.length || (!LastEvaluatedKey && !hasWrapped)) return;
    }
  }

  private async put(number: number, fields: Row, condition: string, values: Row): Promise<boolean> {
    try {
      await this.client.send(
        new PutItemCommand({
          TableName: this.table,
          Item: {
            ...this.keyOf(number),
            format: { N: String(JOURNAL_FORMAT) },
            number: { N: String(number) },
            ...fields,
          },
          ConditionExpression: condition,
          ExpressionAttributeNames: { '#number': 'number', ...(fields.token && { '#token': 'token' }) },
          ExpressionAttributeValues: values,
        }),
      );
      return true;
    } catch (error) {
      if (isConditionFailure(error)) return false;
      throw error;
    }
  }

  private async decode(number: number, row: Row): Promise<Entry> {
    const name = `Entry ${number} of ${this.pk.S}`;
    if (Number(row.format?.N) !== JOURNAL_FORMAT)
      throw new PipelineError(
        `${name} is in state format ${row.format?.N}, and this release reads ${JOURNAL_FORMAT}`,
      );
    const token = row.token?.S ?? '';
    const pieces = [row.body?.B];
    for (let index = 0; index < Number(row.parts?.N ?? 0); index++) {
      const Key = this.partKeyOf(number, token, index);
      const { Item } = await this.client.send(
        new GetItemCommand({ TableName: this.table, Key, ConsistentRead: true }),
      );
      pieces.push(Item?.body?.B);
    }
    if (!pieces.every((piece) => piece !== undefined)) throw new TrimmedError(`${name} lacks a part`);
    try {
      return decodeEntry(number, token, Buffer.concat(pieces));
    } catch (cause) {
      throw new PipelineError(`${name} is corrupt`, { cause });
    }
  }

  private keyOf(number: number) {
    return { pk: this.pk, sk: { S: sortableNumber(number % this.size) } };
  }

  private partKeyOf(number: number, token: string, index: number) {
    return {
      pk: { S: journalPartsKey(this.partition) },
      sk: { S: `${sortableNumber(number)}/${token}/${index}` },
    };
  }
}
