import { expect, it } from 'vitest';
import { Journal, TrimmedError } from '../../lib/state/journal/journal.ts';
import { pipelineFor } from '../support/pipeline.ts';
import { planWith } from '../support/rules.ts';

const range = (from, to) => Array.from({ length: to - from }, (_, index) => from + index);

/** A ring of 600 rows that holds the entries 130 to 729. */
async function turnedRing() {
  const { clients, resources } = await pipelineFor(planWith({ rule: 'last(HR) > 130' }));
  const journal = new Journal(clients.dynamodb, resources.table, 0, 600);
  const append = (number) =>
    journal.append({
      number,
      token: `t${number}`,
      header: { timeMs: number, shapes: [] },
      changes: Buffer.alloc(0),
      outbox: null,
    });
  for (let start = 0; start < 730; start += 10) await Promise.all(range(start, start + 10).map(append));
  const read = async (fromNumber, knownNumber) => {
    const times = [];
    await journal.read(fromNumber, knownNumber, 2, ({ header }) => times.push(header.timeMs));
    return times;
  };
  return { journal, read };
}

it('gives its entries in order around the ring, however many are known to exist, and tells what is missing', async () => {
  const { journal, read } = await turnedRing();
  for (const [fromNumber, knownNumber] of [
    [130, 0],
    [130, 700],
    [344, 599],
    [344, 600],
    [600, 729],
    [730, 729],
  ])
    expect(await read(fromNumber, knownNumber)).toEqual(range(fromNumber, 730));
  await expect(read(129, 700)).rejects.toThrow(TrimmedError);
  await expect(read(130, 730)).rejects.toThrow('journal/0 ends before its checkpoint');
  await journal.trim(650);
  await expect(read(130, 700)).rejects.toThrow('Journal entry 650 is gone');
});
