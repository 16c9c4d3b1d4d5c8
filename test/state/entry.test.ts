import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { ByteReader } from '../../lib/primitives/bytes.ts';
import { ChangeReader } from '../../lib/state/journal/change-reader.ts';
import { ChangeWriter } from '../../lib/state/journal/change-writer.ts';
import { fromColumns, toColumns } from '../../lib/state/journal/columns.ts';
import { eachChange, entryOf } from '../../lib/state/journal/entry.ts';
import { decodeEntry, encodeEntry } from '../../lib/state/journal/entry-bytes.ts';
import { randomFrom, seeds } from '../support/random.ts';
import { START_MS } from '../support/timeline.ts';
import { newEntryOf, randomChange, setOf } from './changes.ts';

const stored = (changes, timeMs) =>
  encodeEntry(entryOf(newEntryOf(changes, timeMs), 1, Number, changes.length));

/** Reads each patient's change from the state that `idleClocks` gives them. */
function changesIn(bytes, idleClocks) {
  const entry = decodeEntry(1, 't', bytes);
  const found = [];
  eachChange(entry, (slot, _wakeMs, offset) => {
    const edits = [];
    const reader = new ChangeReader(String, (...edit) => edits.push(edit), idleClocks[slot]);
    const patch = reader.read(new ByteReader(entry.changes, offset), entry.header);
    found[slot] = { clocks: reader.clocks(), idleClock: reader.idleClock(), edits, patch };
  });
  return found;
}

const asRead = ({ clocks, idleClock, seriesNames, edits, patch }) => ({
  clocks,
  idleClock,
  edits: edits.flatMap((own, index) =>
    own.map(({ timeMs, value, tag, isRemoval }) => [seriesNames[index], timeMs, value, tag, isRemoval]),
  ),
  patch,
});

it('an entry gives back every change, whatever their number and however they differ', () => {
  for (const seed of seeds(30)) {
    const random = randomFrom(seed);
    let idleClocks = Array.from({ length: random.pick([1, 30, 70, 100, 300]) }, () => null);
    for (let timeMs = START_MS; timeMs < START_MS + 4000; timeMs += 1000) {
      const changes = idleClocks.map((before) => randomChange(random, timeMs, before));
      expect(changesIn(stored(changes, timeMs + 900), idleClocks), `seed ${seed}`).toEqual(
        changes.map(asRead),
      );
      idleClocks = changes.map(({ idleClock }) => idleClock);
    }
  }
});

it('a reader that skips the clocks of earlier changes still knows those of the last', () => {
  for (const seed of seeds(50)) {
    const random = randomFrom(seed);
    const writer = new ChangeWriter(START_MS);
    const reader = new ChangeReader(String, () => undefined);
    let idleClock = null;
    for (let second = 0; second < 12; second++) {
      const change = randomChange(random, START_MS + second * 1000, idleClock);
      const { start } = writer.write('p', 0, change);
      reader.read(writer.out.readerAt(start), { timeMs: START_MS, shapes: writer.shapes });
      ({ idleClock } = change);
    }
    expect(reader.idleClock(), `seed ${seed}`).toEqual(idleClock);
  }
});

it('a change that builds on an idle clock is an error for a state without one', () => {
  const timing = { lagMs: 5, delayMs: 9 };
  const { idleClock } = setOf(START_MS, [], timing, null);
  const bytes = stored([setOf(START_MS + 1000, [70, 120, 97], timing, idleClock)], START_MS);
  expect(() => changesIn(bytes, [null])).toThrow('builds on an idle clock that is missing');
});

it('a set of three vitals takes under four bytes, when arrivals vary by up to 30 ms', () => {
  const { int } = randomFrom(1);
  const changes = Array.from({ length: 500 }, () => {
    const lagMs = int(0, 999);
    const { idleClock } = setOf(START_MS, [], { lagMs, delayMs: lagMs + int(0, 30) }, null);
    const values = [int(60, 95), int(100, 125), int(96, 100)];
    return setOf(START_MS + 1000, values, { lagMs, delayMs: lagMs + int(0, 30) }, idleClock);
  });
  expect(stored(changes, START_MS + 2000).length / changes.length).toBeLessThan(4);
});

it('columns give back any rows, and are an error when they are cut short', () => {
  for (const seed of seeds(50)) {
    const { int, chance, list } = randomFrom(seed);
    const width = int(1, 200);
    const rows = list(150, 200, () =>
      Buffer.from(list(...(chance(0.8) ? [width, width] : [1, 300]), () => int(0, 255))),
    );
    const ends = [];
    for (const { length } of rows) ends.push((ends.at(-1) ?? 0) + length);
    const split = toColumns(Buffer.concat(rows), ends);
    expect(fromColumns(split).equals(Buffer.concat(rows)), `seed ${seed}`).toBe(true);
    expect(() => fromColumns({ ...split, columns: split.columns.subarray(0, -1) })).toThrow('cut short');
  }
});

it('reads a stored entry of format 2 that has columns', () => {
  const timing = (slot) => ({ lagMs: 100, delayMs: 100 + slot });
  const before = Array.from({ length: 100 }, () => setOf(START_MS, [], timing(0), null).idleClock);
  const changes = before.map((idleClock, slot) =>
    setOf(START_MS + 1000, [60 + slot, 120, 97], timing(slot), idleClock),
  );
  const bytes = Buffer.from(readFileSync('test/formats/2/entry-with-columns.base64', 'utf8'), 'base64');
  expect(changesIn(bytes, before)).toEqual(changes.map(asRead));
});
