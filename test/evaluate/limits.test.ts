import { gzipSync } from 'node:zlib';
import { expect, it } from 'vitest';
import { History } from '../../lib/engine/history/history.ts';
import { layOut } from '../../lib/engine/layout.ts';
import { MAX_PATIENT_READINGS, MAX_PER_MINUTE, Quota } from '../../lib/evaluate/patient/quota.ts';
import { run } from '../support/cli.ts';
import { pipelineFor } from '../support/pipeline.ts';
import { randomFrom, seeds } from '../support/random.ts';
import { planWith } from '../support/rules.ts';
import { eventOf, START_MS } from '../support/timeline.ts';

const plan = planWith({ rule: 'max(HR, 7d) > 130 OR last(Lact) > 4' });

it("refuses a runaway device's excess, still takes its patient's lab, and works through the shard in bounded calls", async () => {
  const pipeline = await pipelineFor(plan);
  pipeline.nowMs = START_MS + 60_000;
  const flood = (from) =>
    gzipSync(
      Array.from({ length: 20_000 }, (_, index) =>
        JSON.stringify({ patient_id: 'p1', timestamp: START_MS + from + index, hr: 80 }),
      ).join('\n'),
    );
  const others = [eventOf([1, 'Lact', 6]), eventOf([1, 'HR', 150, { patient_id: 'p2' }])];
  const records = [flood(0), flood(20_000), flood(40_000), ...others].map((content) =>
    pipeline.record(content),
  );
  const lambda = pipeline.environment();
  expect(await lambda.evaluate(...records)).toEqual([{ itemIdentifier: records[3].kinesis.sequenceNumber }]);
  expect(await lambda.evaluate(...records.slice(3))).toEqual([]);
  expect((await pipeline.alerts()).map(({ patient_id }) => patient_id).sort()).toEqual(['p1', 'p2']);
  expect(await pipeline.audit('evaluation')).toHaveLength(MAX_PER_MINUTE + 2);
  expect(await pipeline.deadLetters()).toMatchObject(Array(3).fill({ cause: 'over_quota' }));
});

it('takes exactly the quota of a minute, however the readings are spaced and divided among steps', () => {
  for (const seed of seeds(30)) {
    const random = randomFrom(seed);
    const history = new History(layOut(plan.program));
    const series = history.findSeries('heart_rate');
    const gapMs = random.pick([1, 20, 40]);
    const sparse = Array.from({ length: 60 }, (_, second) => second * 1000);
    const dense = Array.from({ length: 1400 }, (_, index) => index * gapMs).filter(
      (timeMs) => timeMs % 1000 !== 0,
    );
    for (const times = [...sparse, ...dense]; times.length > 0; ) {
      const quota = new Quota(history);
      const taken = times
        .splice(0, random.pick([1, 60, 700, 1300]))
        .filter((timeMs) => !quota.admit({ kind: 'reading', series: 'heart_rate', timeMs, value: 1 }));
      for (const timeMs of taken) if (!series.append(timeMs, 1)) series.put(timeMs, 1, 0);
    }
    expect(series.length, `seed ${seed}`).toBe(MAX_PER_MINUTE);
  }
});

it('stops a full history growing, by nulls before values, and never by its sparse signals', () => {
  const history = new History(layOut(plan.program));
  const series = history.findSeries('heart_rate');
  const fillTo = (count) => {
    while (series.length < count) series.append(series.length * 100, Number.NaN);
  };
  const admit = (name, value) =>
    new Quota(history).admit({ kind: 'reading', series: name, timeMs: 1e9, value })?.cause;
  fillTo(MAX_PATIENT_READINGS - 100_000);
  expect([admit('heart_rate', null), admit('heart_rate', 1)]).toEqual(['over_quota', undefined]);
  fillTo(MAX_PATIENT_READINGS);
  expect([admit('heart_rate', 1), admit('lactate', 1)]).toEqual(['over_quota', undefined]);
});

it('refuses whatever is past a limit within a heap of 256 MB', async () => {
  const program = `
    import { gzipSync } from 'node:zlib';
    import { loadRules } from './dist/lib/index.js';
    import { Decoder } from './dist/lib/ingest/decoder.js';
    const fill = (text) => text.repeat(8_000_000 / text.length);
    const header = 'MSH|^~\\\\&|A|B|C|D|20240301120000||ORU^R01|1|P|2.5\\rPID|1||p\\r';
    const wide = () => Array.from({ length: 500_000 }, (_, index) => '"k' + index + '":1').join();
    const records = [
      () => gzipSync(Buffer.alloc(500_000_000)),
      () => gzipSync(gzipSync(gzipSync(gzipSync('{}')))),
      () => fill('['),
      () => '[' + fill('{},') + '{}]',
      () => '[' + '1,'.repeat(400_000) + '1]',
      () => fill('{}\\n'),
      () => '{"patient_id":"p","timestamp":1,' + wide() + '}',
      () => header + 'OBX|' + fill('^~'),
      () => header + fill('OBX\\r'),
      () => header + 'OBX|1\\r'.repeat(100_000),
      () => fill('MSH|^~\\\\&|\\r'),
      () => '{"resourceType":"Bundle","entry":[{"resource":'.repeat(30) + '{}' + '}]}'.repeat(30),
    ];
    for (const make of records) {
      const { events, refusals } = new Decoder().decode(Buffer.from(make()), 0);
      console.log(JSON.stringify([events.length, ...refusals.map(({ cause }) => cause)].join(' ')));
    }
    const scenario = (rest) => 'scenario: S\\nsignals: {A: a}\\n' + rest;
    const levels = Array.from({ length: 12 }, (_, n) => 'l' + (n + 1) + ': &l' + (n + 1) + ' [' + Array(9).fill('*l' + n) + ']');
    for (const text of [
      scenario('logic: {r: "' + '('.repeat(500) + '"}'),
      scenario('logic: {r: "' + '1 + '.repeat(50_000) + '1 > 0"}'),
      'scenario: S\\nlogic: {r: 1 > 0}\\nsignals:\\n' + Array.from({ length: 201 }, (_, n) => '  S' + n + ': a').join('\\n'),
      scenario('l0: &l0 x\\n' + levels.join('\\n')),
      scenario('logic: ' + '['.repeat(100_000)),
      scenario('# ' + fill('x')),
    ]) {
      try { loadRules('s.yaml', { text }); } catch (error) { console.log(JSON.stringify(error.diagnostics[0].message)); }
    }`;
  const { lines, stderr } = await run(process.execPath, [
    '--max-old-space-size=256',
    '--input-type=module',
    '--eval',
    program,
  ]);
  expect(lines, stderr).toEqual([
    ...Array(12).fill('0 too_large'),
    ...[
      /nests at most 64/,
      /at most 2000/,
      /more than 200/,
      /alias count/,
      /nests more than/,
      /over 1000000 characters/,
    ].map((pattern) => expect.stringMatching(pattern)),
  ]);
});
