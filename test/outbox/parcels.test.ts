import { deflateRawSync } from 'node:zlib';
import { expect, it } from 'vitest';
import { textOf } from '../../lib/outbox/messages.ts';
import { packParcels, unpackParcels } from '../../lib/outbox/parcels.ts';
import { windowResultOf } from '../../lib/psdl/evaluate/evaluation.ts';
import { START_MS } from '../support/timeline.ts';

const scenario = { name: 'Windows', version: '1.0.0', hash: 'abc', operands: [], outputs: [] };

const parcelOf = (body, key = 'p') => ({
  channel: 'topic/outputs',
  key,
  message: { body, attributes: { status: 'closed' } },
});

const resultOf = (patientId) =>
  parcelOf(textOf(windowResultOf(scenario, patientId, START_MS, 1, null)), patientId);

const results = Array.from({ length: 500 }, (_, bed) => resultOf(`bed-${bed}`));

it('gives back every message of the outputs topic exactly, whether or not its fields give its id', () => {
  const parcels = [
    ...['a', 'a",b', '\uffff', '\ud800', '😀'].map(resultOf),
    ...['', 'a,b', '{}', '{"id":"a"}', '{"id":"a","patient_id":"p"}', '{"id":"a",'].map((body) =>
      parcelOf(body),
    ),
    { ...resultOf('a'), channel: 'topic/late' },
  ];
  expect(unpackParcels(packParcels(parcels))).toEqual(parcels);
});

it("a window's result takes less room than its id alone would", () => {
  expect(packParcels(results).length / results.length).toBeLessThan(12);
});

it('reads a stored result of format 2 that has no id', () => {
  const body = '"patient_id":"p","scenario":"Windows","window_end":"2025-01-01T00:01:00.000Z"}';
  const [{ channel, message }] = unpackParcels(
    deflateRawSync(`${JSON.stringify({ key: 'p', window: { body } })}\n`),
  );
  expect([channel, message.body]).toEqual(['topic/outputs', `{"id":"891f2bc49666d06752db9662",${body}`]);
});

it('reads an outbox whose results were stored with their ids', () => {
  const packed = deflateRawSync(results.map((parcel) => `${JSON.stringify(parcel)}\n`).join(''));
  expect(unpackParcels(packed)).toEqual(results);
});
