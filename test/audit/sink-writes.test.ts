import { PutObjectCommand } from '@aws-sdk/client-s3';
import { expect, it } from 'vitest';
import { packLines } from '../../lib/audit/packing.ts';
import { Trail } from '../../lib/audit/trail.ts';
import { drainSink } from '../../lib/connectors/sink-queue.ts';
import { pipelineFor } from '../support/pipeline.ts';
import { planWith } from '../support/rules.ts';

const plan = planWith({
  rule: 'last(HR) > 130',
  connections: { db: { type: 'postgres', secret: 'db' } },
  sinks: { all: { connection: 'db', table: 'audit', send: 'audit' } },
});

/** Characters of three bytes fall on the edges of the chunks in which an object is read. */
const linesOf = (count, type = 'evaluation') =>
  Array.from({ length: count }, (_, index) => JSON.stringify({ type, index, text: '≥ abc'.repeat(200) }));

async function bucketWith(...objects) {
  const pipeline = await pipelineFor(plan);
  const { clients, resources } = pipeline;
  const Records = [];
  for (const [index, Body] of objects.entries()) {
    const key = `audit/${index}`;
    await clients.s3.send(new PutObjectCommand({ Bucket: resources.bucket, Key: key, Body }));
    const body = JSON.stringify({ detail: { object: { key } } });
    Records.push({ messageId: key, eventSourceARN: 'psdl-alerts-sink-all', body, attributes: {} });
  }
  const drain = async (send, afterWrite = () => undefined) => {
    const writes = [];
    const { batchItemFailures } = await drainSink(
      { Records },
      pipeline.environment().services,
      [{ name: 'all', send }],
      async (_, lines) => afterWrite(writes.push(lines)),
    );
    return { writes, failed: batchItemFailures.map(({ itemIdentifier }) => itemIdentifier) };
  };
  return { drain, trail: new Trail(clients.s3, resources.bucket) };
}

it('copies a large object whole and in order, in writes that a small Lambda can hold', async () => {
  const lines = linesOf(20_000);
  const { drain } = await bucketWith(
    Buffer.concat([packLines(lines.slice(0, 7)), packLines([]), packLines(lines.slice(7))]),
  );
  const { writes, failed } = await drain('audit');
  expect(failed).toEqual([]);
  expect(writes.flat().join('\n') === lines.join('\n')).toBe(true);
  expect(Math.max(...writes.map((each) => each.join('').length))).toBeLessThan(9_000_000);

  const failSecond = (count) => count === 2 && Promise.reject(new Error('The database is down'));
  expect((await drain('audit', failSecond)).failed).toEqual(['audit/0']);
});

it('joins small objects in one write, and opens no connection when no line is wanted', async () => {
  const [late, others] = [linesOf(2, 'late'), linesOf(3)];
  const { drain } = await bucketWith(packLines(late), packLines(others), packLines(late));
  expect((await drain('audit')).writes).toEqual([[...late, ...others, ...late]]);
  expect((await drain('late_data')).writes).toEqual([[...late, ...late]]);
  expect((await (await bucketWith(packLines(others))).drain('late_data')).writes).toEqual([]);
});

it.each([
  ['is cut short', packLines(linesOf(1000)).subarray(0, -20)],
  ['is not gzip', Buffer.from('{"type":"events"}\n')],
  ['is empty', Buffer.alloc(0)],
])('does not take an object that %s for a whole one', async (_, body) => {
  const { drain, trail } = await bucketWith(body);
  expect((await drain('audit')).failed).toEqual(['audit/0']);
  await expect(trail.linesOf('audit/0', () => true)).rejects.toThrow('The audit object audit/0 is corrupt');
});
