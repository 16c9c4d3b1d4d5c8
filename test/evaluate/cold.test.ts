import { PutItemCommand } from '@aws-sdk/client-dynamodb';
import { describe, expect, it } from 'vitest';
import { UPKEEP } from '../../lib/evaluate/partition/upkeep.ts';
import { patientKey } from '../../lib/state/keys.ts';
import { failing, isEntryWrite, pipelineFor } from '../support/pipeline.ts';
import { planWith } from '../support/rules.ts';
import { START_MS } from '../support/timeline.ts';

const plan = planWith({ rule: 'last(HR) > 130 OR last(Lact) > 4' });
const BEDS = Array.from({ length: 12 }, (_, bed) => `p${bed}`);

const isPatientRead = ({ name, input }) =>
  name === 'Query' && input.ExpressionAttributeValues[':key']?.S.length === 20;
const ward = (pipeline, readingsOf) =>
  BEDS.map((patient_id, bed) =>
    pipeline.record({ patient_id, timestamp: START_MS, HR: 70 + bed, ...readingsOf[patient_id] }),
  );

describe('a cold environment', () => {
  it.each([
    ['a reading far from the others', { HR: 150 }],
    ['a result that nobody else has', { Lact: 6 }],
  ])('pages for %s at the end of its batch before it reads most patients', async (_, reading) => {
    const pipeline = await pipelineFor(plan);
    const lambda = pipeline.environment({ waveSize: 2 });
    expect(await lambda.evaluate(...ward(pipeline, { p11: reading }))).toEqual([]);
    const before = lambda.calls.slice(0, lambda.calls.findIndex(isEntryWrite) + 1);
    expect(before.filter(isPatientRead)).toHaveLength(2);
    expect(lambda.calls.findIndex(({ name }) => name === 'Publish')).toBeLessThan(
      lambda.calls.findLastIndex(isPatientRead),
    );
    expect(await pipeline.alerts()).toMatchObject([{ patient_id: 'p11' }]);
    expect((await pipeline.audit('evaluation')).map(({ patient_id }) => patient_id).sort()).toEqual(
      BEDS.toSorted(),
    );
  });

  it('pages those whom it reads last too', async () => {
    const pipeline = await pipelineFor(plan);
    const ill = Object.fromEntries(BEDS.slice(1).map((id) => [id, { HR: 140 }]));
    expect(await pipeline.environment({ waveSize: 2 }).evaluate(...ward(pipeline, ill))).toEqual([]);
    expect((await pipeline.alerts()).map(({ patient_id }) => patient_id).sort()).toEqual(
      BEDS.slice(1).sort(),
    );
  });

  it.each([1, 2])('loses and repeats nothing when its commit number %i fails', async (failedCount) => {
    const pipeline = await pipelineFor(plan);
    const records = ward(pipeline, { p5: { HR: 150 } });
    let count = 0;
    const intercept = failing((call) => isEntryWrite(call) && ++count === failedCount);
    const [{ itemIdentifier }] = await pipeline.environment({ waveSize: 2, intercept }).evaluate(...records);
    const rest = records.filter(({ kinesis }) => kinesis.sequenceNumber >= itemIdentifier);
    expect(await pipeline.environment({ waveSize: 2 }).evaluate(...rest)).toEqual([]);
    expect(await pipeline.alerts()).toMatchObject([{ patient_id: 'p5' }]);
    const again = pipeline.environment();
    expect(await again.evaluate(...records)).toEqual([]);
    expect(again.calls.filter(isEntryWrite)).toEqual([]);
    expect(new Set((await pipeline.audit('evaluation')).map(({ patient_id }) => patient_id))).toEqual(
      new Set(BEDS),
    );
  });
});

describe('a cold environment whose patients have snapshots', () => {
  const rising = planWith({ rule: 'delta(HR, 1h) > 20' });
  const isReadAhead = ({ name }) => name === 'BatchGetItem';
  const LATER_MS = START_MS + 600_000;

  /** Each bed has ten minutes at a heart rate of 70, in its snapshot alone. */
  async function wardWithSnapshots() {
    const pipeline = await pipelineFor(rising);
    const lambda = pipeline.environment({ upkeep: { ...UPKEEP, snapshotAfterMs: 0 } });
    pipeline.nowMs = LATER_MS - 4000;
    const past = (patient_id) =>
      Array.from({ length: 1190 }, (_, index) => ({ patient_id, timestamp: START_MS + index * 500, HR: 70 }));
    for (const beds of [BEDS.slice(0, 6), BEDS.slice(6)]) {
      await lambda.evaluate(...beds.map((key) => pipeline.record(past(key), { key })));
      pipeline.nowMs += 2000;
    }
    return pipeline;
  }

  const rise = (lambda) =>
    lambda.send(...BEDS.map((patient_id) => ({ patient_id, timestamp: LATER_MS, HR: 95 })));
  const paged = async (pipeline) => (await pipeline.alerts()).map(({ patient_id }) => patient_id).sort();

  it('reads them all in one call', async () => {
    const pipeline = await wardWithSnapshots();
    const lambda = pipeline.environment({ waveSize: 2 });
    expect(await rise(lambda)).toEqual([]);
    expect(lambda.calls.filter((call) => isReadAhead(call) || isPatientRead(call))).toHaveLength(1);
    expect(await paged(pipeline)).toEqual(BEDS.toSorted());
  });

  const leavingHalf = async (call, send) => {
    const result = await send();
    if (isReadAhead(call)) Object.values(result.output.Responses)[0].splice(6);
    return result;
  };

  it.each([
    ['fails', failing(isReadAhead), 12, 1],
    ['leaves half of them unprocessed', leavingHalf, 6, 0],
  ])('reads patients one by one if that call %s', async (_, intercept, readCount, failureCount) => {
    const pipeline = await wardWithSnapshots();
    const lambda = pipeline.environment({ waveSize: 2, intercept });
    expect(await rise(lambda)).toEqual([]);
    expect(lambda.calls.filter(isPatientRead)).toHaveLength(readCount);
    expect(pipeline.failures).toHaveLength(failureCount);
    expect(await paged(pipeline)).toEqual(BEDS.toSorted());
  });

  it("reads the next wave's patients along with this wave's, but not with the first's", async () => {
    const pipeline = await wardWithSnapshots();
    const underWay = [];
    let count = 0;
    const intercept = (call, send) => {
      if (!isPatientRead(call)) return failing(isReadAhead)(call, send);
      underWay.push(++count);
      return send().finally(() => count--);
    };
    expect(await rise(pipeline.environment({ waveSize: 2, intercept }))).toEqual([]);
    expect(underWay.slice(0, 6)).toEqual([1, 2, 1, 2, 3, 4]);
  });

  it('dead-letters only the record of a patient whose snapshot is corrupt', async () => {
    const pipeline = await wardWithSnapshots();
    const head = (await pipeline.rows()).find(({ pk }) => pk.S === patientKey('p3'));
    const Item = { ...head, deflated: { B: head.deflated.B.subarray(0, 20) } };
    await pipeline.clients.dynamodb.send(new PutItemCommand({ TableName: pipeline.resources.table, Item }));
    expect(await rise(pipeline.environment({ waveSize: 2 }))).toEqual([]);
    expect(await pipeline.deadLetters()).toMatchObject([{ partition_key: 'p3', cause: 'evaluation_failed' }]);
    expect(await paged(pipeline)).toEqual(BEDS.filter((id) => id !== 'p3').sort());
  });

  it('lets the event loop turn between waves, so that a page under way is not held up', async () => {
    const pipeline = await wardWithSnapshots();
    await pipeline
      .environment({ waveSize: 4 })
      .send(...BEDS.map((patient_id) => ({ patient_id, timestamp: LATER_MS, HR: 70 })));
    expect(pipeline.sleepsMs).toEqual([0, 0]);
  });
});
