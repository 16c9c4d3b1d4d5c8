import { gzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { loadRules } from '../../lib/config/load.ts';
import { NEWEST_KEPT } from '../../lib/evaluate/portions.ts';
import { WORK_LIMITS } from '../../lib/evaluate/work.ts';
import { decodeEntry } from '../../lib/state/journal/entry-bytes.ts';
import { isEntryWrite, pipelineFor } from '../support/pipeline.ts';
import { folderWith, planWith, scenarioOf } from '../support/rules.ts';
import { stackFor, vitals } from '../support/stack.ts';
import { at, eventOf, START_MS } from '../support/timeline.ts';

const NAMES = Array.from({ length: 36 }, (_, index) => `S${index}`);
const scenarioNamed = (name) =>
  scenarioOf({
    name,
    logic: { alarm: { when: `last(HR) > ${name === 'S0' ? 130 : 250}`, severity: 'high' } },
  });
const manyScenarios = () =>
  loadRules(
    folderWith({
      ...Object.fromEntries(NAMES.map((name) => [`${name}.yaml`, scenarioNamed(name)])),
      'pipeline.yaml': { scenarios: NAMES.map((name) => ({ file: `${name}.yaml` })) },
    })('pipeline.yaml'),
  ).plan;

/** A reading a second, up to `endMs`. */
const readings = (count, endMs, valuesAt) =>
  Array.from({ length: count }, (_, index) => ({
    patient_id: 'p1',
    timestamp: endMs - (count - 1 - index) * 1000,
    ...valuesAt(index),
  }));
const packed = (events) => gzipSync(events.map((event) => JSON.stringify(event)).join('\n'));
const hugeRecord = (endMs) => packed(readings(49_000, endMs, (index) => ({ hr: index < 48_990 ? 80 : 150 })));
const hr = (minute, value, patient_id = 'p1') => eventOf([minute, 'HR', value, { patient_id }]);
const limitsOf = (call, portion, record) =>
  Object.fromEntries(
    Object.entries({ call, portion, record }).map(([name, own]) => [name, { ...WORK_LIMITS[name], ...own }]),
  );

/** Hands over what is left again and again, as Lambda does. Returns how many calls that took. */
async function workThrough(lambda, records) {
  let calls = 0;
  for (let rest = records; rest.length > 0; calls++) {
    expect(calls).toBeLessThan(50);
    const [failure] = await lambda.evaluate(...rest);
    const index = rest.findIndex(({ kinesis }) => kinesis.sequenceNumber === failure?.itemIdentifier);
    rest = failure ? rest.slice(index) : [];
  }
  return calls;
}

describe('one record of 49,000 readings under 36 scenarios', () => {
  it("is dead-lettered by its limit after the next patient's page, and its newest readings still page", async () => {
    const pipeline = await pipelineFor(manyScenarios());
    const contents = [hugeRecord(START_MS), hr(0, 150, 'p2'), hr(1, 80)];
    await workThrough(
      pipeline.environment(),
      contents.map((content) => pipeline.record(content)),
    );
    expect((await pipeline.alerts()).map(({ patient_id, status }) => `${patient_id} ${status}`)).toEqual([
      'p2 firing',
      'p1 firing',
      'p1 resolved',
    ]);
    const letters = await pipeline.deadLetters();
    expect(letters).toMatchObject([{ cause: 'over_quota', data: contents[0].toString('base64') }]);
    expect(letters[0].problems[0].message).toMatch(/over 250000 evaluations/);
    expect(letters[0].taken).toHaveLength(NEWEST_KEPT);
  }, 60_000);

  it('does not block its shard on the embedded stack', async (context) => {
    const plan = manyScenarios();
    const stack = await stackFor(context, { ...plan, stream: { ...plan.stream, shards: 1 } });
    await stack.put(hugeRecord(Date.now()), 'p1');
    await stack.put(vitals('p2', { hr: 150 }), 'p2');
    const paged = () => [...new Set(stack.alerts.map(({ patient_id }) => patient_id))].sort();
    await expect.poll(paged, { timeout: 60_000 }).toEqual(['p1', 'p2']);
    expect(await stack.deadLetters()).toMatchObject([{ cause: 'over_quota' }]);
  }, 120_000);
});

describe('a back-fill', () => {
  it('of six hours at 1 Hz under the shipped rules is spread over calls, and none of it is dead-lettered', async () => {
    const pipeline = await pipelineFor(loadRules('pipeline.yaml').plan);
    const all = readings(21_600, START_MS, (index) => ({ hr: 70 + (index % 7), spo2: 97, rr: 14, sbp: 120 }));
    const hours = Array.from({ length: 6 }, (_, hour) => packed(all.slice(hour * 3600, (hour + 1) * 3600)));
    const calls = await workThrough(
      pipeline.environment(),
      hours.map((hour) => pipeline.record(hour)),
    );
    expect(calls).toBeGreaterThan(1);
    expect(await pipeline.deadLetters()).toEqual([]);
    const events = (await pipeline.audit('events')).flatMap((line) => line.events);
    expect(events.filter(({ signal_type }) => signal_type === 'heart_rate')).toHaveLength(21_600);
  }, 120_000);

  it.each([
    ['evaluations', limitsOf({ evaluations: 25 }, { evaluations: 15 }, {})],
    ['audit bytes', limitsOf({ sizeBytes: 10_000 }, { sizeBytes: 6000 }, {})],
  ])('is bounded by %s, and each reading is evaluated once', async (_, limits) => {
    const pipeline = await pipelineFor(planWith({ rule: 'last(HR) > 130' }));
    pipeline.nowMs = START_MS + 60 * 60_000;
    const ward = (minute) => Array.from({ length: 3 }, (_, bed) => hr(minute, 80, `p${bed}`));
    const records = Array.from({ length: 40 }, (_, minute) => pipeline.record(packed(ward(minute))));
    expect(await workThrough(pipeline.environment({ limits }), records)).toBeGreaterThan(2);
    expect(await pipeline.audit('evaluation')).toHaveLength(120);
    expect(await pipeline.audit('record')).toHaveLength(40);
    expect(await pipeline.deadLetters()).toEqual([]);
  });
});

it('takes a tick with a great many instants in parts', async () => {
  const pipeline = await pipelineFor(planWith({ rule: 'exists(HR) AND count(HR, 2h) == 0' }));
  await pipeline.environment().send(Array.from({ length: 100 }, (_, index) => hr(index - 99, 80)));
  const lambda = pipeline.environment({ limits: limitsOf({}, { evaluations: 20 }, {}) });
  pipeline.nowMs += 130 * 60_000;
  const counts = [100];
  while ((await pipeline.alerts()).length === 0 && counts.length < 30) {
    await lambda.sweep();
    await lambda.follow();
    counts.push((await pipeline.audit('evaluation')).length);
    expect(counts.at(-1) - counts.at(-2)).toBeLessThanOrEqual(20);
  }
  expect(counts.length).toBeGreaterThan(2);
  expect(await pipeline.alerts()).toMatchObject([{ status: 'firing' }]);
});

describe('an error that comes every time', () => {
  const plan = planWith({ rule: 'last(HR) > 130 OR last(Lact) > 4' });
  const serviceError = (name, message) => Object.assign(new Error(message), { name, $metadata: {} });
  const headerOf = (call) => (isEntryWrite(call) ? decodeEntry(0, '', call.input.Item.body.B).header : {});
  const holdsLactate = (call) => !!headerOf(call).shapes?.flat().includes('lactate');
  const start = async (matches, error) => {
    const pipeline = await pipelineFor(plan);
    pipeline.nowMs += 10 * 60_000;
    const intercept = (call, send) => (matches(call) ? Promise.reject(error) : send());
    return { pipeline, lambda: pipeline.environment({ intercept }) };
  };
  const batch = [hr(0, 80), eventOf([1, 'Lact', 1]), hr(2, 150), hr(2, 150, 'p2')];

  it.each([
    [
      'an oversized item',
      serviceError('ValidationException', 'Item size has exceeded the maximum allowed size'),
    ],
    ['a RangeError in the commit', new RangeError('Invalid string length')],
  ])("such as %s costs one record, and the patient's others are evaluated", async (_, error) => {
    const { pipeline, lambda } = await start(holdsLactate, error);
    const records = batch.map((event) => pipeline.record(event));
    expect(await lambda.evaluate(...records)).toEqual([]);
    expect(await lambda.evaluate(...records)).toEqual([]);
    expect((await pipeline.alerts()).map(({ patient_id }) => patient_id)).toEqual(['p2', 'p1']);
    expect(await pipeline.deadLetters()).toMatchObject([
      { cause: 'evaluation_failed', sequence_number: records[1].kinesis.sequenceNumber },
    ]);
  });

  it('for all of one patient fails no batch', async () => {
    const isOwn = (call) => !!headerOf(call).joins?.flat().includes('p1');
    const { pipeline, lambda } = await start(isOwn, serviceError('ValidationException', 'Item size'));
    expect(await lambda.send(...batch)).toEqual([]);
    expect(new Set((await pipeline.deadLetters()).map(({ data }) => data)).size).toBe(3);
    expect(await pipeline.alerts()).toMatchObject([{ patient_id: 'p2' }]);
  });

  it.each([
    serviceError('ValidationException', 'KMS key disabled error'),
    serviceError('AccessDeniedException', 'Not authorized'),
    Object.assign(new SyntaxError('Unexpected token <'), { $metadata: {} }),
  ])('is not what an outage is taken for: %s', async (error) => {
    const { pipeline, lambda } = await start(isEntryWrite, error);
    expect(await lambda.send(...batch)).toHaveLength(1);
    expect(await pipeline.deadLetters()).toEqual([]);
  });

  it('for one message puts that in the audit, and sends those behind it', async () => {
    const isFirst = ({ name, input }) => name === 'Publish' && JSON.parse(input.Message).since === at(0);
    const tooLong = serviceError('InvalidParameterException', 'Invalid parameter: Message too long');
    const { pipeline, lambda } = await start(isFirst, tooLong);
    await lambda.send(hr(0, 150), hr(1, 80), hr(8, 150));
    expect(await pipeline.alerts()).toMatchObject([{ since: at(8) }]);
    expect(await pipeline.audit('unsent')).toHaveLength(2);
  });
});
