import { gunzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { STREAM_BATCH_SIZE } from '../../lib/stream/record.ts';
import { failing, isEntryWrite, pipelineFor } from '../support/pipeline.ts';
import { planWith } from '../support/rules.ts';
import { START_MS } from '../support/timeline.ts';

const plan = planWith({ rule: 'last(HR) > 130' });
const every = (gapMs, count) => Array.from({ length: count }, (_, index) => index * gapMs);
const recordsAt = (pipeline, offsetsMs, HR = 70) =>
  offsetsMs.map((offsetMs, index) =>
    pipeline.record(
      { patient_id: `p${index % 20}`, timestamp: START_MS + offsetMs, HR },
      { arrivalMs: START_MS + offsetMs },
    ),
  );

describe('with no window, a call', () => {
  it('on a steady flow waits for the next batch to fill, but only once its own pages are out', async () => {
    const pipeline = await pipelineFor(plan);
    const sleepsAtCalls = [];
    const intercept = (_call, send) => send().finally(() => sleepsAtCalls.push(...pipeline.sleepsMs));
    await pipeline.environment({ intercept }).evaluate(...recordsAt(pipeline, every(5, 10), 150));
    expect(await pipeline.alerts()).toHaveLength(10);
    expect([sleepsAtCalls, pipeline.sleepsMs]).toEqual([[], [70]]);
  });

  it.each([
    ['one record', [0]],
    ['one put', [0, 0, 1, 1, 2]],
    ['two puts with a pause between', [0, 1, 100, 101]],
    ['a backlog', every(5, 100)],
  ])('never waits after %s', async (_, offsetsMs) => {
    const pipeline = await pipelineFor(plan);
    expect(await pipeline.environment().evaluate(...recordsAt(pipeline, offsetsMs))).toEqual([]);
    expect(pipeline.sleepsMs).toEqual([]);
  });

  it('never waits when its records must come again', async () => {
    const pipeline = await pipelineFor(plan);
    const lambda = pipeline.environment({ intercept: failing(isEntryWrite) });
    expect(await lambda.evaluate(...recordsAt(pipeline, every(5, 10)))).toHaveLength(1);
    expect(pipeline.sleepsMs).toEqual([]);
  });
});

it('adds no wait to a window', async () => {
  const pipeline = await pipelineFor({ ...plan, stream: { ...plan.stream, batchWindowMs: 1000 } });
  await pipeline.environment().evaluate(...recordsAt(pipeline, every(5, 10)));
  expect(pipeline.sleepsMs).toEqual([]);
});

it.each([999, 1000, STREAM_BATCH_SIZE])(
  'audits every record of a batch of %i, whichever way it is compressed',
  async (count) => {
    const pipeline = await pipelineFor(plan);
    const lambda = pipeline.environment();
    const records = recordsAt(pipeline, every(10, count));
    await lambda.evaluate(...records);
    const [{ input }] = lambda.calls.filter(({ name }) => name === 'PutRecordBatch');
    const lines = gunzipSync(input.Records[0].Data)
      .toString()
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line));
    expect(lines.filter(({ type }) => type === 'record').map((line) => line.sequence_number)).toEqual(
      records.map(({ kinesis }) => kinesis.sequenceNumber),
    );
    expect(lines.filter(({ type }) => type === 'evaluation')).toHaveLength(count);
  },
);
