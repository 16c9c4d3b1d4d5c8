import { describe, expect, it } from 'vitest';
import { UPKEEP } from '../../lib/evaluate/partition/upkeep.ts';
import { ChangeWriter } from '../../lib/state/journal/change-writer.ts';
import { decodeEntry } from '../../lib/state/journal/entry-bytes.ts';
import { Partitions } from '../../lib/state/partitions.ts';
import { StateReader } from '../../lib/state/reader.ts';
import { failing, isEntryWrite, isSnapshotWrite, pipelineFor } from '../support/pipeline.ts';
import { planWith } from '../support/rules.ts';
import { START_MS } from '../support/timeline.ts';

const signals = { HR: 'heart_rate', SBP: 'systolic_blood_pressure', SpO2: 'oxygen_saturation' };
const rule = 'count(HR, 2h) > 1e6 OR sma(SBP, 5m) < 60 OR last(SpO2) < 50';
const plan = planWith({ rule, scenario: { signals, trends: { beats: 'count(HR, 2h)' } } });

const vitalsAt = (second, bed = 1) => ({
  patient_id: `p${bed}`,
  timestamp: START_MS + second * 1000,
  HR: 80 + ((second * 7 + bed) % 9),
  SBP: 120 + ((second * 5 + bed * 3) % 7),
  SpO2: 95 + ((second + bed) % 3),
});
/** These take nine bytes each, so that an hour of them needs chunks. */
const unroundedAt = (second) => ({ ...vitalsAt(second), HR: 80 + Math.sin(second) });
const CYCLE_SECONDS = UPKEEP.snapshotAfterMs / 1000;
const range = (from, to) => Array.from({ length: to - from }, (_, index) => from + index);
const sizeOf = (row) =>
  Object.entries(row).reduce((sum, [name, { S, N, B }]) => sum + name.length + (S ?? N ?? B).length, 0);
const isJournalRow = ({ pk }) => pk.S === 'journal/0';
const patientRows = async (pipeline) => (await pipeline.rows()).filter(({ pk }) => pk.S.length === 20);

/** `next` chooses the environment for each batch. */
async function feed(pipeline, next, from, to, perBatch, setAt = vitalsAt) {
  for (let second = from; second < to; second += perBatch) {
    pipeline.nowMs = START_MS + (second + perBatch) * 1000;
    const lambda = typeof next === 'function' ? next() : next;
    expect(await lambda.send(range(second, second + perBatch).map((each) => setAt(each)))).toEqual([]);
  }
}

const beatsSeen = async (pipeline) =>
  (await pipeline.audit('evaluation')).reduce((most, { trends }) => Math.max(most, trends.beats), 0);

describe('the journal', () => {
  it('takes a batch of 200 beds in one write, at under 16 bytes for a set of vitals', async () => {
    const pipeline = await pipelineFor(plan);
    const lambda = pipeline.environment();
    for (const second of [0, 1, 2]) {
      lambda.calls.length = 0;
      pipeline.nowMs = START_MS + second * 1000 + 40;
      await lambda.send(...range(0, 200).map((bed) => vitalsAt(second, bed)));
    }
    const writes = lambda.calls.filter(({ name }) => name === 'PutItem');
    expect(writes).toHaveLength(1);
    expect(sizeOf(writes[0].input.Item) / 200).toBeLessThan(16);
  });

  it('lets an environment that is behind read only the entries that it lacks', async () => {
    const pipeline = await pipelineFor(plan);
    const [a, b] = [pipeline.environment(), pipeline.environment()];
    await feed(pipeline, a, 0, 60, 10);
    await feed(pipeline, b, 60, 90, 10);
    a.calls.length = 0;
    await feed(pipeline, a, 90, 91, 1);
    const read = a.calls.filter(({ name }) => name === 'Query').flatMap(({ output }) => output.Items);
    expect(read.map(isJournalRow)).toEqual([true, true, true]);
    expect(a.calls.filter(isEntryWrite)).toHaveLength(1);
    expect(await beatsSeen(pipeline)).toBe(91);
  });

  it('overwrites its oldest entries, and an environment that it has lapped starts from the checkpoint', async () => {
    const pipeline = await pipelineFor(plan);
    const [a, b] = [pipeline.environment({ journalSize: 16 }), pipeline.environment()];
    await feed(pipeline, a, 0, 3, 1);
    await feed(pipeline, b, 3, 60, 1);
    await feed(pipeline, a, 60, 61, 1);
    expect((await pipeline.rows()).filter(isJournalRow)).toHaveLength(16);
    expect(await beatsSeen(pipeline)).toBe(61);
    expect(pipeline.failures).toEqual([]);
  });

  it('is never overwritten before a snapshot has it: the batch waits until there is room', async () => {
    const pipeline = await pipelineFor(plan);
    const lambda = pipeline.environment({ journalSize: 8, intercept: failing(isSnapshotWrite) });
    let second = 0;
    while (second < 20 && (await lambda.send(vitalsAt(second))).length === 0) second++;
    expect(second).toBeLessThanOrEqual(8);
    await feed(pipeline, pipeline.environment(), second, 20, 1);
    expect(await beatsSeen(pipeline)).toBe(20);
  });

  it('is trimmed even if every round of upkeep writes a checkpoint', async () => {
    const pipeline = await pipelineFor(plan);
    const lambda = pipeline.environment();
    for (let second = 0; second <= CYCLE_SECONDS + 800; second += 400)
      await feed(pipeline, lambda, second, second + 1, 1);
    const [first] = (await pipeline.rows()).filter(isJournalRow).sort((a, b) => a.number.N - b.number.N);
    expect(first.body).toBeUndefined();
  });

  it('empties the last chain of a ward that has fallen quiet, even if the entry that ends it was lost', async () => {
    const pipeline = await pipelineFor(plan);
    await pipeline.environment().send(...range(0, 40).map((bed) => vitalsAt(0, bed)));
    const sweepADayLater = async (settings) => {
      const lambda = pipeline.environment(settings);
      pipeline.nowMs += 25 * 3_600_000;
      await lambda.sweep();
      await lambda.follow();
    };
    for (const _ of range(0, 7)) await sweepADayLater({ upkeep: { ...UPKEEP, checkpointAfterMs: Infinity } });
    await sweepADayLater({ intercept: failing(isEntryWrite) });
    const linked = async () =>
      (await pipeline.rows()).filter(
        (row) => isJournalRow(row) && row.body && decodeEntry(0, '', Buffer.from(row.body.B)).link,
      );
    expect(await linked()).not.toEqual([]);
    for (const _ of range(0, 4)) await sweepADayLater();
    expect(await linked()).toEqual([]);
  });

  async function withEntryInParts() {
    const pipeline = await pipelineFor(
      planWith({ rule: 'count(HR, 7d) < 0', scenario: { trends: { beats: 'count(HR, 7d)' } } }),
    );
    const noisy = (index) => ({
      patient_id: 'p1',
      timestamp: START_MS - index * 1001,
      signal_type: 'HR',
      value: 100 + Math.sin(index),
      result_id: `r${index}`,
    });
    await pipeline
      .environment({ intercept: failing(isSnapshotWrite) })
      .send(range(0, 30_000).reverse().map(noisy));
    const parts = async () => (await pipeline.rows()).filter(({ pk }) => pk.S.endsWith('/parts'));
    expect(await parts()).not.toEqual([]);
    await feed(pipeline, pipeline.environment(), 1, 2, 1);
    return { pipeline, parts };
  }

  it('stores an entry that is larger than an item in parts, and deletes them later', async () => {
    const { pipeline, parts } = await withEntryInParts();
    await feed(pipeline, pipeline.environment(), 400, 401, 1);
    expect(await beatsSeen(pipeline)).toBe(30_002);
    expect(await parts()).toEqual([]);
  });

  it('deletes those parts with the trim, if the checkpoint could not', async () => {
    const { pipeline, parts } = await withEntryInParts();
    const cannotDelete = failing(({ name }) => name === 'DeleteItem');
    await feed(pipeline, pipeline.environment({ intercept: cannotDelete }), 400, 401, 1);
    expect(await parts()).not.toEqual([]);
    await feed(pipeline, pipeline.environment(), 500, 501, 1);
    expect(await parts()).toEqual([]);
  });
});

describe('a snapshot', () => {
  it.each([
    ['written whole', { ...UPKEEP, snapshotAfterMs: 1_200_000 }],
    ['added to', { ...UPKEEP, snapshotAfterMs: 1_200_000, maxWholeBytes: 0 }],
  ])(
    '%s keeps of each signal only what its longest window needs, in under 3 bytes a reading',
    async (_, upkeep) => {
      const pipeline = await pipelineFor(plan);
      const lambdas = [pipeline.environment({ upkeep }), pipeline.environment({ upkeep })];
      let turn = 0;
      await feed(pipeline, () => lambdas[turn++ % 2], 0, 4 * 3600, 120);
      const patient = await new StateReader(pipeline.clients.dynamodb, pipeline.resources.table).patient(
        'p1',
      );
      const kept = Object.fromEntries([...patient.readings()].map(([name, { length }]) => [name, length]));
      expect(kept.heart_rate).toBeGreaterThan(7200 + 300);
      expect(kept.heart_rate).toBeLessThan(7200 + 2100);
      expect(kept.systolic_blood_pressure).toBeLessThan(2300);
      expect(kept.oxygen_saturation).toBeLessThan(2000);
      const storedBytes = (await patientRows(pipeline)).reduce((sum, row) => sum + sizeOf(row), 0);
      expect(storedBytes / Object.values(kept).reduce((a, b) => a + b)).toBeLessThan(3);
      const writes = lambdas
        .flatMap(({ calls }) => calls)
        .filter(({ name, input }) => name === 'PutItem' && input.Item.pk.S.length === 20)
        .map(({ input: { Item } }) => ({
          isHead: Item.sk.S === 'head',
          units: Math.ceil(sizeOf(Item) / 1024),
        }));
      expect(writes.filter(({ isHead }) => isHead).length).toBeLessThanOrEqual(20);
      // A chunk is paid for again when it is deleted. A head and a chunk for each signal would come to 7 units a snapshot.
      expect(
        writes.reduce((sum, { isHead, units }) => sum + (isHead ? 1 : 2) * units, 0),
      ).toBeLessThanOrEqual(20 * 7);
      expect(writes.length).toBeLessThanOrEqual(30);
      expect(await beatsSeen(pipeline)).toBe(7201);
    },
  );

  it('has chunks only while its history is too long for the head', async () => {
    const pipeline = await pipelineFor(plan);
    await feed(pipeline, () => pipeline.environment(), 0, 4800, 600, unroundedAt);
    expect((await patientRows(pipeline)).length).toBeGreaterThan(1);
    await feed(pipeline, () => pipeline.environment(), 4800, 14_400, 600);
    expect((await patientRows(pipeline)).map(({ sk }) => sk.S)).toEqual(['head']);
    const beats = (await pipeline.audit('evaluation')).map(({ trends }) => trends.beats);
    expect(beats.filter((count) => count === 7201)).toHaveLength(14_400 - 7200);
  });

  it('is written in one round with those that are nearly due, so that few entries tell of them', async () => {
    const pipeline = await pipelineFor(plan);
    const lambda = pipeline.environment();
    const sendAt = (second, ...beds) => {
      pipeline.nowMs = START_MS + second * 1000;
      return lambda.send(...beds.map((bed) => vitalsAt(second, bed)));
    };
    for (const [bed, second] of [0, 20, 40, 300].entries()) await sendAt(second, bed);
    await sendAt(CYCLE_SECONDS - 10, 3);
    expect(lambda.calls.filter(isSnapshotWrite)).toEqual([]);
    await sendAt(CYCLE_SECONDS, 3);
    expect(lambda.calls.filter(isSnapshotWrite)).toHaveLength(3);
  });

  function feedWithoutHeads(pipeline) {
    const lambda = pipeline.environment({ intercept: failing(isSnapshotWrite) });
    return feed(pipeline, lambda, 0, 3200, 800, unroundedAt);
  }

  it('that never landed leaves chunks which are ignored, and then deleted', async () => {
    const pipeline = await pipelineFor(plan);
    await feedWithoutHeads(pipeline);
    const orphans = (await patientRows(pipeline)).map(({ sk }) => sk.S);
    expect(orphans.length).toBeGreaterThan(0);
    const upkeep = { ...UPKEEP, snapshotAfterMs: 1_200_000 };
    await feed(pipeline, () => pipeline.environment({ upkeep }), 3200, 6400, 800, unroundedAt);
    expect((await patientRows(pipeline)).filter(({ sk }) => orphans.includes(sk.S))).toEqual([]);
    expect(await beatsSeen(pipeline)).toBe(6400);
  });

  it('of an expired patient leaves no readings behind, though its writer failed before deleting them', async () => {
    const pipeline = await pipelineFor(plan);
    await feed(pipeline, pipeline.environment(), 0, 3200, 800, unroundedAt);
    const chunks = async () => (await patientRows(pipeline)).filter(({ sk }) => sk.S !== 'head');
    const sweepADayLater = async (lambda) => {
      pipeline.nowMs += 25 * 3_600_000;
      await lambda.sweep();
      await lambda.follow();
    };
    const cannotDelete = pipeline.environment({ intercept: failing(({ name }) => name === 'DeleteItem') });
    for (const _ of range(0, 3)) await sweepADayLater(cannotDelete);
    expect((await patientRows(pipeline)).some(({ expires }) => expires)).toBe(true);
    expect(await chunks()).not.toEqual([]);
    await sweepADayLater(pipeline.environment());
    expect(await chunks()).toEqual([]);
  });

  it('of an expired patient leaves no readings behind, though no earlier snapshot got as far as its head', async () => {
    const pipeline = await pipelineFor(plan);
    await feedWithoutHeads(pipeline);
    const rows = async () => (await patientRows(pipeline)).map(({ sk }) => sk.S);
    const orphans = await rows();
    expect(orphans.length).toBeGreaterThan(0);
    const lambda = pipeline.environment();
    pipeline.nowMs += 50 * 3_600_000;
    await lambda.tick();
    // A writer that read the patient before they expired may still be running.
    expect(await rows()).toEqual(orphans);
    pipeline.nowMs += 120_000;
    await lambda.tick();
    expect(await rows()).toEqual(['head']);
  });

  it('holds seven days at 1 Hz', async () => {
    const week = planWith({
      rule: 'slope(HR, 7d) > 1',
      scenario: { signals, trends: { beats: 'count(HR, 7d)', top: 'max(HR, 7d)' } },
    });
    const pipeline = await pipelineFor(week);
    const lambda = pipeline.environment();
    await feed(pipeline, lambda, 0, 1, 1);
    const partition = (await Partitions.open(pipeline.clients.dynamodb, pipeline.resources.table)).at(0);
    for (let day = 0; day < 7; day++) {
      const edits = range(day * 86_400 + 1, (day + 1) * 86_400 + 1).map((second) => ({
        timeMs: START_MS + second * 1000,
        value: second === 5 ? 199 : vitalsAt(second).HR,
        tag: 0,
        isRemoval: false,
      }));
      const { timeMs } = edits.at(-1);
      const idleClock = { newestEventMs: timeMs, anchorMs: timeMs, lastArrivalMs: timeMs };
      const change = {
        isReset: false,
        clocks: [timeMs, timeMs, timeMs],
        idleClock,
        idleClockBefore: null,
        seriesNames: ['heart_rate'],
        edits: [edits],
        patch: null,
      };
      await partition.catchUp();
      await partition.append(() => ({
        token: `day${day}`,
        timeMs,
        progress: {},
        changes: [new ChangeWriter(timeMs).write('p1', 2e12, change)],
        outbox: null,
      }));
      pipeline.nowMs = timeMs;
      await lambda.tick();
    }
    await feed(pipeline, pipeline.environment(), 7 * 86_400 + 1, 7 * 86_400 + 2, 1);
    expect((await pipeline.audit('evaluation')).map(({ trends }) => trends)).toContainEqual({
      beats: 7 * 86_400 + 1,
      top: 199,
    });
    expect((await patientRows(pipeline)).length).toBeGreaterThan(100);
  });
});
