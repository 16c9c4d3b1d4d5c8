import { expect, it } from 'vitest';
import { encodeSegment, settle } from '../../lib/engine/history/segment.ts';
import { Series } from '../../lib/engine/history/series.ts';
import { applyEdit, replayInto } from '../../lib/state/snapshots/history-log.ts';
import { randomFrom, seeds } from '../support/random.ts';

const readingsOf = (series) => series.edits().map(({ timeMs, value, tag }) => [timeMs, value, tag]);
const inOrder = (byTime) => [...byTime].sort(([a], [b]) => a - b).map(([timeMs, rest]) => [timeMs, ...rest]);

/** Makes one change to a series, and the same to a plain map of its readings. */
function changeAtRandom(random, series, byTime) {
  const value = random.chance(0.2) ? Number.NaN : random.int(0, 200);
  const earlierMs = random.int(0, Math.max(0, series.newestMs));
  const kind = random.pick(['append', 'append', 'append', 'put', 'remove']);
  if (kind === 'remove') {
    series.remove(earlierMs);
    byTime.delete(earlierMs);
  } else if (kind === 'put') {
    const tag = random.pick([0, 3]);
    series.put(earlierMs, value, tag);
    byTime.set(earlierMs, [value, tag]);
  } else {
    const timeMs = Math.max(0, series.newestMs) + random.int(1, 3);
    series.append(timeMs, value);
    byTime.set(timeMs, [value, 0]);
  }
}

function dropSome(random, series, byTime) {
  const count = random.int(0, series.length);
  for (const [timeMs] of inOrder(byTime).slice(0, count)) byTime.delete(timeMs);
  series.dropOldest(count);
}

it('holds its readings in order, and tells values from nulls, through any changes', () => {
  for (const seed of seeds(30)) {
    const [random, series, byTime] = [randomFrom(seed), new Series(), new Map()];
    for (let round = 0; round < 40; round++) {
      random.list(0, random.pick([3, 120]), () => changeAtRandom(random, series, byTime));
      if (random.chance(0.15)) dropSome(random, series, byTime);
      const expected = inOrder(byTime);
      expect(readingsOf(series), `seed ${seed}`).toEqual(expected);
      const [index, count] = [random.int(0, series.length), random.int(1, 3)];
      const indexes = expected.flatMap(([, value], at) => (Number.isNaN(value) ? [] : [at]));
      const before = indexes.filter((at) => at < index);
      const { valueIndex } = series;
      expect([valueIndex.countBefore(index), valueIndex.before(index, count)], `seed ${seed}`).toEqual([
        before.length,
        before.slice(-count)[0] ?? -1,
      ]);
      if (random.chance(0.5)) expect(valueIndex.from(index)).toBe(indexes[before.length] ?? series.length);
      const timeMs = random.int(0, Math.max(0, series.newestMs) + 1);
      expect(series.seek(timeMs, index)).toBe(expected.filter(([ownMs]) => ownMs < timeMs).length);
      expect([series.timeAt(series.length), series.valueAt(series.length)]).toEqual([Infinity, Number.NaN]);
    }
  }
});

it('collects the edits that bring a copy up to date, though old readings are dropped meanwhile', () => {
  for (const seed of seeds(100)) {
    const [random, series, copy, byTime] = [randomFrom(seed), new Series(), new Series(), new Map()];
    for (let round = 0; round < 10; round++) {
      series.collectEdits();
      random.list(0, 6, () => changeAtRandom(random, series, byTime));
      const dropped = readingsOf(series).slice(0, random.chance(0.3) ? random.int(0, series.length) : 0);
      series.dropOldest(dropped.length);
      const timeMs = Math.max(0, series.newestMs, dropped.at(-1)?.[0] ?? 0) + 1;
      series.append(timeMs, 1);
      for (const edit of series.takeEdits())
        applyEdit(copy, edit.timeMs, edit.value, edit.tag, edit.isRemoval);
      expect(readingsOf(copy), `seed ${seed}`).toEqual([...dropped, ...readingsOf(series)]);
      copy.dropOldest(dropped.length);
    }
  }
});

it('is the same when it is read from a log in runs as when it is read edit by edit', () => {
  for (const seed of seeds(100)) {
    const random = randomFrom(seed);
    const segments = random.list(1, 3, () => {
      const [scale, upsetShare] = [random.pick([1, 10, 1000]), random.pick([0, 0.02, 0.5])];
      const unevenMs = random.pick([0, 0, 30, 200, 20_000]);
      let [timeMs, scaled] = [1.7e12 + random.int(0, 200) * 1000, random.pick([-50, 80, 2 ** 40])];
      const usualOr = (usual, ...others) => (random.chance(upsetShare) ? random.pick(others) : usual);
      const edits = random.list(1, seed === 0 ? 10_000 : 300, () => {
        timeMs += usualOr(1000 + random.int(0, unevenMs), 1, 2000, 9191, 9192, 9193, 2 ** 32);
        scaled += usualOr(random.int(-16, 16), 500, -500);
        const value = usualOr(scaled / scale, Number.NaN, Math.PI);
        return { timeMs, value, tag: usualOr(0, 3), isRemoval: usualOr(false, true) };
      });
      return settle(edits);
    });
    const [inRuns, oneByOne] = [new Series(), new Series()];
    const [tail, ...chunks] = segments.map(encodeSegment).reverse();
    replayInto(inRuns, { chunks: chunks.reverse().map((bytes) => ({ bytes })), tail });
    for (const edit of segments.flat())
      applyEdit(oneByOne, edit.timeMs, edit.value, edit.tag, edit.isRemoval);
    expect(readingsOf(inRuns), `seed ${seed}`).toEqual(readingsOf(oneByOne));
    expect([inRuns.newestMs, inRuns.shortestGapMs]).toEqual([oneByOne.newestMs, oneByOne.shortestGapMs]);
  }
});
