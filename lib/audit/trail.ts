import {
  GetObjectCommand,
  ListObjectsV2Command,
  paginateListObjectsV2,
  type S3Client,
} from '@aws-sdk/client-s3';
import { pMapIterable } from 'p-map';
import { AUDIT_PREFIX } from '../aws/resources.ts';
import { isoTime, MINUTE_MS } from '../primitives/duration.ts';
import { isParametersLine } from './parameter-lines.ts';
import { unpackLines } from './unpacking.ts';

/** An object is named for its first line, and Firehose goes on adding lines for less than this. */
export const OBJECT_SPAN_MS = MINUTE_MS;

const CONCURRENT_READS = 4;

const holdsEvents = (line: string) => line.includes('"type":"events"') || isParametersLine(line);

/** Times of writing: from `fromMs`, and before `untilMs`. Either may be infinite. */
export interface Period {
  fromMs: number;
  untilMs: number;
}

/** Reads the audit trail by time. Firehose's names and those of direct puts both start with the time of day. */
export class Trail {
  constructor(
    private readonly client: S3Client,
    private readonly bucket: string,
  ) {}

  /** The start of the first day that has an object. Undefined when there is none. */
  async startMs(): Promise<number | undefined> {
    const input = { Bucket: this.bucket, Prefix: `${AUDIT_PREFIX}/date=`, MaxKeys: 1 };
    const key = (await this.client.send(new ListObjectsV2Command(input))).Contents?.[0]?.Key;
    return key === undefined ? undefined : Date.parse(key.slice(input.Prefix.length).split('/')[0] ?? '');
  }

  /** The lines that hold events, an object at a time, from the objects that were begun in the period. */
  eventLines(period: Period): AsyncIterable<string[]> {
    return pMapIterable(this.keysIn(period), (key) => this.linesOf(key, holdsEvents), {
      concurrency: CONCURRENT_READS,
    });
  }

  async *keysIn({ fromMs, untilMs }: Period): AsyncGenerator<string> {
    const StartAfter = Number.isFinite(fromMs) ? keyBefore(fromMs) : undefined;
    const end = Number.isFinite(untilMs) ? keyBefore(untilMs) : undefined;
    const input = { Bucket: this.bucket, Prefix: `${AUDIT_PREFIX}/`, StartAfter };
    for await (const { Contents = [] } of paginateListObjectsV2({ client: this.client }, input)) {
      for (const { Key = '' } of Contents) {
        if (end !== undefined && Key > end) return;
        yield Key;
      }
    }
  }

  async linesOf(Key: string, isWanted: (line: string) => boolean): Promise<string[]> {
    const { Body } = await this.client.send(new GetObjectCommand({ Bucket: this.bucket, Key }));
    const bytes = (await Body?.transformToByteArray()) ?? new Uint8Array();
    const wanted: string[][] = [];
    try {
      for await (const lines of unpackLines(bytes)) wanted.push(lines.filter(isWanted));
    } catch (cause) {
      throw new Error(`The audit object ${Key} is corrupt. Use --since and --until to read around it.`, {
        cause,
      });
    }
    return wanted.flat();
  }
}

/** Sorts just before the names of all objects that were begun in that second. */
function keyBefore(timeMs: number): string {
  const [date, time = ''] = isoTime(timeMs).split('T');
  return `${AUDIT_PREFIX}/date=${date}/${time.replace(/\D/g, '').slice(0, 'HHMMSS'.length)}`;
}
