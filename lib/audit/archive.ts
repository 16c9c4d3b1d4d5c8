import { hash } from 'node:crypto';
import type { FirehoseClient } from '@aws-sdk/client-firehose';
import { PutObjectCommand, type S3Client } from '@aws-sdk/client-s3';
import { AUDIT_PREFIX, type Resources } from '../aws/resources.ts';
import type { Telemetry } from '../aws/telemetry.ts';
import { AUDIT_FORMAT } from '../ingest/decoder.ts';
import { isoTime } from '../primitives/duration.ts';
import { sendToFirehose } from './firehose.ts';
import { packPieces } from './packing.ts';

/** The next batch waits for this write, so it gets little time: more for a large backlog. */
const DEADLINE_MS = 2000;
const BYTES_PER_EXTRA_MS = 2000;

/** After a failure a service is not called for this long, so that an outage does not slow every batch. */
const BACKOFF_MS = 10_000;

/**
 * Writes gzipped NDJSON to the bucket, by date. Audit lines go through Firehose, which joins them into
 * few objects, and straight to S3 if that fails. Dead letters always go straight to S3.
 */
export class Archive {
  private s3RetryAtMs = 0;
  private firehoseRetryAtMs = 0;

  constructor(
    private readonly clients: { s3: S3Client; firehose: FirehoseClient },
    private readonly resources: Pick<Resources, 'bucket' | 'auditStream'>,
    private readonly now: () => number,
    private readonly telemetry: Telemetry,
  ) {}

  /** True while every write would return false without a call. */
  get isPaused(): boolean {
    return this.now() < this.s3RetryAtMs && this.availableStream() === undefined;
  }

  /** False when a piece was not written, and the caller must keep all the lines. */
  putInPieces(prefix: string, lines: readonly string[]): Promise<boolean> {
    return this.putEach(prefix, packPieces(lines));
  }

  /** As `putInPieces`, for lines that have been compressed. */
  async putEach(prefix: string, pieces: readonly Buffer[]): Promise<boolean> {
    for (const piece of pieces) if (!(await this.put(prefix, piece))) return false;
    return true;
  }

  /** Takes whole gzip members. False when some may not have been written, and the caller must keep them all. */
  async put(prefix: string, packed: Buffer): Promise<boolean> {
    const stream = prefix === AUDIT_PREFIX ? this.availableStream() : undefined;
    if (stream === undefined) return this.putObject(prefix, packed);
    const { unsent, error } = await sendToFirehose(
      this.clients.firehose,
      stream,
      packed,
      deadlineFor(packed),
    );
    if (error !== undefined) {
      this.firehoseRetryAtMs = this.now() + BACKOFF_MS;
      this.telemetry.failure(`writing ${prefix} to Firehose`, error);
    }
    return unsent.length === 0 || this.putObject(prefix, Buffer.concat(unsent));
  }

  private availableStream(): string | undefined {
    return this.now() < this.firehoseRetryAtMs ? undefined : this.resources.auditStream;
  }

  private async putObject(prefix: string, packed: Buffer): Promise<boolean> {
    if (this.now() < this.s3RetryAtMs) return false;
    try {
      await putLines(this.clients.s3, this.resources.bucket, prefix, packed, this.now(), deadlineFor(packed));
      return true;
    } catch (error) {
      this.s3RetryAtMs = this.now() + BACKOFF_MS;
      this.telemetry.failure(`writing ${prefix} to S3`, error);
      return false;
    }
  }
}

function deadlineFor(packed: Buffer): AbortSignal {
  return AbortSignal.timeout(DEADLINE_MS + Math.ceil(packed.length / BYTES_PER_EXTRA_MS));
}

export async function putLines(
  client: S3Client,
  bucket: string,
  prefix: string,
  packed: Buffer,
  nowMs: number,
  abortSignal?: AbortSignal,
): Promise<void> {
  const [date, time = ''] = isoTime(nowMs).split('T');
  // Named after its content, so that no retry can overwrite other lines.
  const name = `${time.replace(/\D/g, '')}-${hash('sha256', packed).slice(0, 24)}`;
  const command = new PutObjectCommand({
    Bucket: bucket,
    Key: `${prefix}/date=${date}/${name}.ndjson.gz`,
    Body: packed,
    ContentType: 'application/gzip',
    ContentMD5: hash('md5', packed, 'base64'),
  });
  await client.send(command, { abortSignal });
}

export function auditLine(type: string, fields: object): string {
  return JSON.stringify({ format: AUDIT_FORMAT, type, ...fields });
}
