import { expect, it } from 'vitest';
import { JournalGrowth } from '../../lib/state/journal/growth.ts';

/** An environment that has caught up every `gapMs` with a journal that gains an entry a second. */
function following(gapMs) {
  const growth = new JournalGrowth();
  for (let timeMs = 0; timeMs <= 60_000; timeMs += gapMs) growth.note(timeMs, timeMs / 1000);
  return growth;
}

it('expects the entries that others have had time to write, and a few more', () => {
  const growth = following(4000);
  // It wrote entry 61 itself.
  expect([61_000, 64_000, 70_000].map((nowMs) => growth.expectedAt(nowMs, 61))).toEqual([1, 4, 11]);
});

it('soon expects few of a journal that has stopped', () => {
  const growth = following(1000);
  for (let timeMs = 68_000; timeMs <= 100_000; timeMs += 8000) growth.note(timeMs, 60);
  expect(growth.expectedAt(108_000, 60)).toBe(1);
});

it('expects a number that a request can ask for, whatever the clock does', () => {
  const growth = following(1000);
  expect([0, 1e12].map((nowMs) => growth.expectedAt(nowMs, 60))).toEqual([1, 1024]);
  growth.note(0, 61);
  expect(growth.expectedAt(3000, 61)).toBe(4);
  expect(new JournalGrowth().expectedAt(0, 0)).toBe(1);
});
