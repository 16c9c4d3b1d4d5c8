import { expect, it } from 'vitest';
import { ChangeContexts, ChangeLog } from '../../lib/state/journal/change-log.ts';
import { FIRST_NUMBER } from '../../lib/state/journal/partition-state.ts';
import { randomFrom, seeds } from '../support/random.ts';

/** Each change is its length and then its bytes, so that a visitor can read it whole. */
function logOf() {
  const contexts = new ChangeContexts();
  const log = new ChangeLog(contexts);
  const add = (number, bytes) => {
    contexts.add(number, { timeMs: 2 * number, shapes: [] });
    log.add(number, Buffer.from([7, bytes.length, ...bytes, 7]), 1, bytes.length + 2);
  };
  const after = (afterNumber) => {
    const found = [];
    log.readAfter(afterNumber, (input, { timeMs }, number) =>
      found.push([number, timeMs, [...input.bytes()]]),
    );
    return found;
  };
  return { contexts, log, add, after };
}

it('gives the changes after any number, whatever has been read and dropped before', () => {
  for (const seed of seeds(100)) {
    const { int, chance, list } = randomFrom(seed);
    const { contexts, log, add, after } = logOf();
    let expected = [];
    for (let number = FIRST_NUMBER, step = 0; step < 60; step++) {
      number += chance(0.9) ? int(1, 3) : int(100, 40_000);
      const bytes = list(0, 120, () => int(0, 255));
      add(number, bytes);
      expected.push([number, 2 * number, bytes]);
      const some = chance(0.1) ? 0 : number - int(-1, 12);
      const later = expected.filter(([each]) => each > some);
      if (chance(0.2)) {
        log.dropThrough(some);
        contexts.dropBefore(some + 1);
        expected = later;
      }
      if (chance(0.7)) expect(after(some), `seed ${seed}`).toEqual(later);
      expect([log.count, log.firstAfter(some)]).toEqual([expected.length, later[0]?.[0] ?? Infinity]);
      if (log.count > 0) expect([log.firstTimeMs, log.lastTimeMs]).toEqual([expected[0][1], 2 * number]);
    }
  }
});

it('a change that runs into the next is an error', () => {
  const { log, add } = logOf();
  add(1, [1]);
  add(2, [2]);
  expect(() => log.readAfter(0, (input) => [input.bytes(), input.unsigned()])).toThrow(
    'entry 1 is cut short',
  );
});

it("keeps none of Node's pool alive, and gives back the memory of a back-fill", () => {
  const { contexts, log, add } = logOf();
  const heldBytes = () => {
    let sizeBytes = Infinity;
    log.readAfter(0, (input) => {
      sizeBytes = input.bytes().buffer.byteLength;
    });
    return sizeBytes;
  };
  add(1, [1]);
  expect(heldBytes()).toBeLessThan(1024);
  contexts.add(2, { timeMs: 0, shapes: [] });
  log.add(2, Buffer.alloc(500_000), 0, 500_000);
  add(3, [3]);
  log.dropThrough(2);
  expect(heldBytes()).toBeLessThan(1024);
});
