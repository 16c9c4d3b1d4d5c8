import { gunzipSync } from 'node:zlib';
import { expect, it } from 'vitest';
import { evaluationLine, eventsLine, textLine } from '../../lib/audit/lines/line.ts';
import { AuditWriter } from '../../lib/audit/lines/writer.ts';
import { PIECE_BYTES } from '../../lib/audit/packing.ts';
import { testPatientId } from '../../lib/domain/test-patient.ts';
import { layOut } from '../../lib/engine/layout.ts';
import { Patient } from '../../lib/engine/patient.ts';
import { toJsonEvent } from '../../lib/ingest/json/event.ts';
import { SignalIndex } from '../../lib/ingest/signals/signals.ts';
import { evaluationOf } from '../../lib/psdl/evaluate/evaluation.ts';
import { randomFrom, seeds } from '../support/random.ts';
import { randomEvents, randomPlan } from '../support/random-case.ts';
import { START_MS } from '../support/timeline.ts';

const NAMES = ['a', 'temperature', 'heart_rate', 'a"b\\', 'line\nbreak', 'Zoë', '\ud800', '\x7f', '😀'];
const NUMBERS = [0, -0, 9, 10, -99, 100, 999, -1000, 1e21, 1e-7, -36.6, Infinity, null];
const TIMES_MS = [0, -1, 59_999, 60_000, START_MS + 5007, START_MS + 86_399_990, -3e14, 3e14];

const signals = new SignalIndex();
const record = { shardId: 'shardId-000000000007', sequenceNumber: '4959', arrivalMs: START_MS };
const stamp = { record, commit: '12/token', processedMs: START_MS, durationMs: 0.0426 };

const textOf = (writer, spans) => gunzipSync(Buffer.concat(writer.pack(spans, 'quick'))).toString();

function written(patientId, lines) {
  const writer = new AuditWriter(signals);
  return textOf(writer, [writer.addStep(patientId, lines, stamp)]);
}

/** The members that a template puts first. The rest keep their order, and so does a line without a template. */
const STEP = ['commit', 'processed_at', 'shard_id', 'patient_id', 'sequence_number', 'processing_time_ms'];
const STAMP = ['scenario', 'scenario_version', 'scenario_hash'];
const FIRST = {
  evaluation: ['logic', 'population', ...STEP, 'timestamp', ...STAMP, 'state', 'outputs', 'trends'],
  events: STEP,
  record: ['events', 'arrived_at', 'shard_id', 'sequence_number'],
};
const PAIR = [
  ['signal_type', 'unit', 'value', 'timestamp', 'patient_id'],
  ['timestamp', 'patient_id', 'value', 'signal_type', 'unit'],
];

const ordered = (fields, first = []) => ({
  ...Object.fromEntries(first.map((key) => [key, undefined])),
  ...fields,
});

const asText = (lines) =>
  lines
    .map(
      (line) =>
        `${JSON.stringify({ format: 1, type: line.type, ...ordered(line, line.population?.included === false ? [] : FIRST[line.type]) })}\n`,
    )
    .join('');

const stringified = (entries, more) =>
  asText(
    entries.map((entry) => ({
      ...entry,
      commit: stamp.commit,
      processed_at: '2025-01-01T00:00:00.000Z',
      shard_id: record.shardId,
      sequence_number: record.sequenceNumber,
      processing_time_ms: 0.043,
      ...more,
    })),
  );

it('an evaluation has the text that JSON.stringify gives', () => {
  const keys = new Set();
  for (const seed of seeds(20)) {
    const random = randomFrom(seed);
    const { program } = randomPlan(random, { hasAdditions: seed % 2 === 1 });
    const patientId = random.pick(NAMES);
    const [lines, expected] = [[], []];
    new Patient(layOut(program), patientId).step(randomEvents(random, patientId), {
      alert() {},
      window() {},
      late() {},
      instant: (source, exclusion) => lines.push(evaluationLine(patientId, source, exclusion)),
      evaluation(evaluation) {
        for (const key in evaluation) keys.add(key);
        expected.push({ type: 'evaluation', ...evaluation });
      },
    });
    expect(written(patientId, lines), `seed ${seed}`).toBe(stringified(expected));
  }
  expect([...keys]).toEqual(expect.arrayContaining(['trends', 'population', 'state', 'outputs']));
});

it('an evaluation has that text whatever its names, numbers and time', () => {
  for (const seed of seeds(300)) {
    const { pick, list } = randomFrom(seed);
    const cells = (values) => new Map(list(0, 3, () => [pick(NAMES), { value: pick(values) ?? Number.NaN }]));
    const scenario = {
      name: pick(NAMES),
      version: pick(NAMES),
      hash: pick(NAMES),
      population: [],
      outputs: [],
    };
    const frame = { timeMs: pick(TIMES_MS), trends: cells(NUMBERS), rules: cells([true, false]) };
    const patientId = pick(NAMES);
    const evaluation = evaluationOf(scenario, frame, patientId, () => undefined, null);
    expect(written(patientId, [evaluationLine(patientId, { scenario, frame }, null)])).toBe(
      stringified([{ type: 'evaluation', ...evaluation }]),
    );
  }
});

it('events have that text, whether or not a template fits them', () => {
  const extras = [
    {},
    {},
    { bound: '<' },
    { isFallback: true },
    { resultId: 'r' },
    { stage: 'corrected' },
    { isOneOfSeries: true },
    { origin: { system: 'lab' } },
    { kind: 'withdrawal' },
  ];
  const jsonOf = (event) => toJsonEvent(event, signals);
  for (const seed of seeds(300)) {
    const { pick, list } = randomFrom(seed);
    const patientId = pick(NAMES);
    const reading = () => ({
      kind: 'reading',
      patientId,
      timeMs: pick(TIMES_MS),
      series: pick(NAMES),
      value: pick(NUMBERS),
    });
    const events = list(1, 5, () => ({ ...reading(), ...pick(extras) }));
    const isTemplated = (event) => event.kind === 'reading' && Object.keys(event).length === 5;
    const expected = events.map((event, index) =>
      ordered(jsonOf(event), isTemplated(event) ? PAIR[index % 2] : []),
    );
    expect(written(patientId, [eventsLine(events, { jsonOf })])).toBe(
      stringified([{ type: 'events', patient_id: patientId, events: expected }]),
    );
  }
});

it.each([1, 256])('the size of a line is counted within a third, with an id of %i characters', (length) => {
  const patientId = 'p'.repeat(length);
  const reading = { kind: 'reading', patientId, timeMs: START_MS, series: 'heart_rate', value: 70 };
  const scenario = { name: 'S', version: '1', hash: 'a'.repeat(64), population: [], outputs: [] };
  const frame = { timeMs: START_MS, trends: new Map([['hr', { value: 70 }]]), rules: new Map() };
  const stampBytes = written(patientId, [textLine({})]).length;
  for (const line of [
    eventsLine(Array(50).fill(reading)),
    evaluationLine(patientId, { scenario, frame }, null),
  ]) {
    const ratio = line.sizeBytes / (written(patientId, [line]).length - stampBytes);
    expect(Math.abs(ratio - 1)).toBeLessThan(1 / 3);
  }
});

it("marks every line of a test patient's", () => {
  const entries = [{ type: 'merge' }, { type: 'late' }];
  expect(written(testPatientId('a'), entries.map(textLine))).toBe(stringified(entries, { test: true }));
});

it('a receipt has that text, with or without details', () => {
  const writer = new AuditWriter(signals);
  const cases = TIMES_MS.map((arrivalMs, index) => ({
    record: { shardId: `shardId-${index % 2}`, sequenceNumber: String(index), arrivalMs },
    count: 3 ** index,
    details: index % 3 === 0 ? { skipped: [NAMES[index]] } : undefined,
  }));
  const spans = cases.map(({ record, count, details }) => writer.addReceipt(record, count, details));
  const lines = cases.map(({ record, count, details }) => ({
    format: 1,
    type: 'record',
    shard_id: record.shardId,
    sequence_number: record.sequenceNumber,
    arrived_at: new Date(record.arrivalMs).toISOString(),
    events: count,
    ...details,
  }));
  expect(textOf(writer, spans)).toBe(asText(lines));
});

it('packs only the lines that are asked for, in that order, as often as it is asked', () => {
  const writer = new AuditWriter(signals);
  const [a, b, c] = ['a', 'b', 'c'].map((line) => writer.addLine(line));
  expect(textOf(writer, [c, a])).toBe('c\na\n');
  const d = writer.addLine('d');
  expect(textOf(writer, [b, d, a])).toBe('b\nd\na\n');
  expect(writer.pack([], 'quick')).toEqual([]);
});

it('cuts a long text into gzip members of whole lines, and loses none', () => {
  const writer = new AuditWriter(signals);
  const lineOf = (letter) => textLine({ type: letter.repeat(PIECE_BYTES / 4) });
  const steps = [['a'], ['b', 'c', 'd', 'e', 'f'], ['g', 'h'], ['i', 'j', 'k']];
  const spans = steps.map((letters) => writer.addStep('p', letters.map(lineOf), stamp));
  const lettersIn = (piece) =>
    gunzipSync(piece)
      .toString()
      .trimEnd()
      .split('\n')
      .map((line) => JSON.parse(line).type[0])
      .join('');
  expect(writer.pack(spans, 'quick').map(lettersIn)).toEqual(['a', 'bcde', 'f', 'gh', 'ijk']);
});
