import { expect, it } from 'vitest';
import { auditOf } from '../../lib/evaluate/partition/audit-order.ts';
import { randomFrom, seeds } from '../support/random.ts';

const recordAt = (sequence) => ({ sequence: BigInt(sequence) });
const receiptAt = (sequence) => ({ name: `receipt ${sequence}`, record: recordAt(sequence) });
const outcomeAt = (sequence, value) => ({
  inputs: [{ type: 'events', record: recordAt(sequence), events: [{ kind: 'reading', value }] }],
  audit: { name: `step ${sequence}` },
});

it('puts patients with like readings together, each after their receipt', () => {
  const outcomes = [outcomeAt(1, 80), outcomeAt(2, 60), outcomeAt(3, 80), outcomeAt(4, 60)];
  const names = auditOf(outcomes, [1, 2, 3, 4].map(receiptAt)).map(({ name }) => name);
  expect(names).toEqual([2, 4, 1, 3].flatMap((sequence) => [`receipt ${sequence}`, `step ${sequence}`]));
});

it('gives every line once, whatever the outcomes hold and whichever records have receipts', () => {
  for (const seed of seeds(100)) {
    const { int, pick, list, chance } = randomFrom(seed);
    const receipts = Array.from({ length: 20 }, (_, sequence) => receiptAt(sequence)).filter(() =>
      chance(0.7),
    );
    const oddities = [
      {},
      {},
      { audit: null },
      { inputs: [] },
      { inputs: [{ type: 'tick', record: recordAt(9) }] },
    ];
    const outcomes = list(0, 15, () => ({
      ...outcomeAt(int(0, 25), pick([null, -1, 70])),
      ...pick(oddities),
    }));
    const expected = [...receipts, ...outcomes.flatMap(({ audit }) => audit ?? [])];
    const found = auditOf(outcomes, receipts);
    expect(found, `seed ${seed}`).toHaveLength(expected.length);
    expect(expected.filter((span) => !found.includes(span))).toEqual([]);
  }
});
