import { expect, it } from 'vitest';
import { MetricBuffer } from '../../lib/aws/metric-buffer.ts';

const EVENTS = 'psdl.events.processed';

function environment() {
  const lines = [];
  const buffer = new MetricBuffer(({ timeMs, counts, longest }) =>
    lines.push({ second: timeMs / 1000, ...Object.fromEntries([...counts, ...longest]) }),
  );
  const invoke = (second, counts, timings = {}) => {
    buffer.beginInvocation(second * 1000);
    for (const [name, amount] of Object.entries(counts)) buffer.count(name, amount);
    for (const [name, durationMs] of Object.entries(timings)) buffer.time(name, durationMs);
    buffer.endInvocation(second * 1000);
  };
  return { lines, invoke };
}

it('a steady flow is written every 20 seconds, and all of it is counted', () => {
  const { lines, invoke } = environment();
  for (let second = 0; second <= 40; second++)
    invoke(
      second,
      { [EVENTS]: 5, 'psdl.records.rejected': 0 },
      { 'psdl.watermark.lag': second === 7 ? 900 : 1 },
    );
  expect(lines).toMatchObject([
    { second: 0, [EVENTS]: 5 },
    { second: 20, [EVENTS]: 100, 'psdl.watermark.lag': 900 },
    { second: 40, [EVENTS]: 100, 'psdl.watermark.lag': 1 },
  ]);
});

it.each([
  [{ 'psdl.failures': 1 }, {}],
  [{ 'psdl.records.rejected': 1 }, {}],
  [{ 'psdl.heartbeats': 1 }, {}],
  [{}, { 'psdl.outbox.age': 3 }],
])('%j %j never waits, however often it comes', (counts, timings) => {
  const { lines, invoke } = environment();
  for (const second of [0, 1, 2]) invoke(second, counts, timings);
  expect(lines).toEqual([0, 1, 2].map((second) => ({ second, ...counts, ...timings })));
});

it('a count that falls to nothing does not wait, since it ends an alarm', () => {
  const { lines, invoke } = environment();
  for (const [second, count] of [1, 0, 0].entries()) invoke(second, { 'psdl.shards.stalled': count });
  expect(lines.map(({ second }) => second)).toEqual([0, 1]);
});

it('the first events after a quiet spell do not wait', () => {
  const { lines, invoke } = environment();
  invoke(0, {}, { 'psdl.watermark.lag': 1 });
  invoke(1, { [EVENTS]: 5 });
  expect(lines.at(-1)).toEqual({ second: 1, [EVENTS]: 5 });
});

it('what an idle environment has kept is written under its own time, apart from what is new', () => {
  const { lines, invoke } = environment();
  invoke(0, { [EVENTS]: 5 });
  invoke(1, { [EVENTS]: 7 });
  invoke(600, { 'psdl.failures': 1 });
  expect(lines.slice(1)).toEqual([
    { second: 1, [EVENTS]: 7 },
    { second: 600, 'psdl.failures': 1 },
  ]);
});
