import { expect, it } from 'vitest';
import { encodeSegment, SegmentReader } from '../../lib/engine/history/segment.ts';
import { Series } from '../../lib/engine/history/series.ts';
import { Summary } from '../../lib/engine/windows/summary.ts';
import { randomFrom, seeds } from '../support/random.ts';

it('does not drift over a million readings, and a spike that has left leaves no trace', () => {
  const random = randomFrom(1);
  const series = new Series();
  const summary = new Summary(series);
  for (let index = 0; index < 1_000_000; index++) {
    const wild = index % 1000 === 0 ? 1e15 : random.next() * 100;
    series.put(1.7e12 + index * 1000, index < 999_900 ? wild : 36.6, 0);
    summary.cover(Math.max(0, index - 99), index + 1);
  }
  expect([summary.mean(), summary.deviation(), summary.slopePerSecond()]).toEqual([36.6, 0, 0]);
});

function editsIn(bytes) {
  const edits = [];
  for (const edit = new SegmentReader(bytes); edit.next(); )
    edits.push({ timeMs: edit.timeMs, value: edit.value, tag: edit.tag, isRemoval: edit.isRemoval });
  return edits;
}

it('stores any edits without loss, and says when they are cut short', () => {
  for (const seed of seeds(200)) {
    const random = randomFrom(seed);
    let timeMs = random.pick([-5e12, 0, 1.7e12, 2.9e13]);
    const edits = random.list(1, 50, () => {
      timeMs += random.pick([1, 1000, 1000, random.int(1, 1e9)]);
      const isRemoval = random.chance(0.1);
      const value = random.pick([
        random.int(0, 200),
        random.int(0, 999) / 10,
        random.next(),
        -1e100,
        Number.NaN,
      ]);
      return {
        timeMs,
        value: isRemoval ? Number.NaN : value,
        tag: random.pick([0, 0, 3, 2 ** 52 - 1]),
        isRemoval,
      };
    });
    const bytes = encodeSegment(edits);
    expect(editsIn(bytes), `seed ${seed}`).toEqual(edits);
    expect(() => editsIn(bytes.subarray(0, -1))).toThrow(RangeError);
  }
});
