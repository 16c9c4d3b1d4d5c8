import { gunzipSync } from 'node:zlib';
import { GetObjectCommand, paginateListObjectsV2, type S3Client } from '@aws-sdk/client-s3';
import { pMapIterable } from 'p-map';
import { isGzip } from '../ingest/decoder.ts';

/** The text of each object under a prefix, in the order of their keys, from `fromDate` if given. */
export async function* objectsIn(
  client: S3Client,
  Bucket: string,
  prefix: string,
  fromDate?: string,
): AsyncGenerator<string> {
  const input = { Bucket, Prefix: `${prefix}/`, StartAfter: fromDate && `${prefix}/date=${fromDate}` };
  const read = async ({ Key }: { Key?: string | undefined }) => {
    const bytes = await (
      await client.send(new GetObjectCommand({ Bucket, Key }))
    ).Body?.transformToByteArray();
    return Buffer.from(bytes && isGzip(bytes) ? gunzipSync(bytes) : (bytes ?? [])).toString();
  };
  for await (const { Contents = [] } of paginateListObjectsV2({ client }, input)) {
    yield* pMapIterable(Contents, read, { concurrency: 8 });
  }
}
