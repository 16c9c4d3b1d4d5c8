import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { ChangeReader } from '../../lib/state/journal/change-reader.ts';
import { entryOf } from '../../lib/state/journal/entry.ts';
import { decodeEntry, encodeEntry } from '../../lib/state/journal/entry-bytes.ts';
import { FIRST_NUMBER, PartitionState } from '../../lib/state/journal/partition-state.ts';
import { randomFrom, seeds } from '../support/random.ts';
import { START_MS } from '../support/timeline.ts';
import { newEntryOf, randomChange, setOf } from './changes.ts';

const newCopy = (checkpoint) => new PartitionState(checkpoint, () => undefined);
const TIMING = { lagMs: 5, delayMs: 9 };

/** Appends as a partition does. Returns the stored bytes, and the changes as they were before they were linked. */
function append(state, given, chainLength) {
  const entry = entryOf(given, state.number + 1, (id) => state.members.get(id)?.slot, state.nextSlot);
  const plain = Buffer.from(entry.changes);
  const linked = state.chains.link(entry, chainLength);
  const bytes = encodeEntry(linked);
  state.apply(linked);
  return { bytes, plain };
}

/** Returns the entry's changes as the copy has restored them. */
function read(state, bytes) {
  const entry = decodeEntry(state.number + 1, 't', bytes);
  state.apply(entry);
  return entry.changes;
}

it('a reader gets every change back, starting from any checkpoint, whoever sends and whatever they send', () => {
  let linkedCount = 0;
  for (const seed of seeds(30)) {
    const random = randomFrom(seed);
    const [state, stored, checkpoints] = [newCopy(), [], []];
    const bedCount = random.pick([3, 80]);
    for (let timeMs = START_MS; stored.length < 24; timeMs += 1000) {
      const share = random.pick([0, 0.5, 1, 1]);
      const changes = [];
      for (let bed = 0; bed < bedCount; bed++)
        if (random.chance(share)) changes[bed] = randomChange(random, timeMs, null);
      const progress = random.chance(0.15) ? { checkpoint: checkpoints.at(-1) } : {};
      stored.push(append(state, { ...newEntryOf(changes, timeMs), progress }, random.pick([1, 2, 8])));
      const upTo = state.number - random.int(0, 3);
      checkpoints.push(state.save(timeMs, new Map([...state.members.keys()].map((id) => [id, upTo]))));
    }
    linkedCount += stored.filter(({ bytes }) => decodeEntry(0, 't', bytes).link?.before > 0).length;
    for (const checkpoint of checkpoints) {
      const copy = newCopy(checkpoint);
      for (const { bytes, plain } of stored.slice(checkpoint.replayFrom - FIRST_NUMBER))
        expect(read(copy, bytes).equals(plain), `seed ${seed}`).toBe(true);
    }
  }
  expect(linkedCount).toBeGreaterThan(100);
});

/** Each bed has vitals and a clock of its own. Its heart rate moves by a beat now and then. */
function wardAt(second, bedCount) {
  return Array.from({ length: bedCount }, (_, bed) => {
    const timeMs = START_MS + second * 1000 - ((bed * 617) % 1000);
    const values = [55 + ((bed * 7) % 60) + ((second + bed) % 3), 95 + ((bed * 13) % 70), 92 + (bed % 8)];
    return setOf(timeMs, values, TIMING, setOf(timeMs - 1000, [], TIMING, null).idleClock);
  });
}

const appendWard = (state, second, bedCount = 100, progress = {}) =>
  append(state, { ...newEntryOf(wardAt(second, bedCount), START_MS + second * 1000), progress }, 64).bytes;

it('a set of three steady vitals takes under a byte in a chain, and over three without', () => {
  const state = newCopy();
  appendWard(state, 0, 500, { checkpoint: state.checkpoint });
  const [first, second] = [1, 2].map((each) => appendWard(state, each, 500).length / 500);
  expect(first).toBeGreaterThan(3);
  expect(second).toBeLessThan(1);
});

it('a checkpoint keeps a chain that may go on, and its mark ends that chain', () => {
  const state = newCopy();
  for (const second of [0, 1, 2]) appendWard(state, second);
  const snapshots = new Map([...state.members.keys()].map((id) => [id, state.number]));
  const checkpoint = state.save(START_MS, snapshots);
  expect(checkpoint.replayFrom).toBe(FIRST_NUMBER);
  append(state, { ...newEntryOf([], START_MS), progress: { checkpoint, snapshots: [...snapshots] } }, 1);
  expect(state.oldestNeeded()).toBe(state.number + 1);
});

it('a reader that starts within a chain fails, and does not take differences for readings', () => {
  const state = newCopy();
  const [, second] = [0, 1].map((each) => appendWard(state, each));
  expect(() => newCopy().apply(decodeEntry(FIRST_NUMBER + 1, 't', second))).toThrow('which was not read');
});

it('reads a stored chain of format 2', () => {
  const state = newCopy();
  for (const line of readFileSync('test/formats/2/chain.base64', 'utf8').trim().split('\n'))
    read(state, Buffer.from(line, 'base64'));
  for (const [bed, { changes }] of [...state.members.values()].entries()) {
    const found = [];
    const reader = new ChangeReader(String, (_series, timeMs, value) => found.push([timeMs, value]));
    changes.readAfter(0, (input, context) => reader.read(input, context));
    const sent = [0, 1, 2].flatMap((second) => wardAt(second, 100)[bed].edits.flat());
    expect(found).toEqual(sent.map(({ timeMs, value }) => [timeMs, value]));
  }
  expect(state.members.size).toBe(100);
});
