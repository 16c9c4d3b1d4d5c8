import { expect, it } from 'vitest';
import { deriveId } from '../../lib/domain/hash.ts';
import { ClosedWindows } from '../../lib/engine/windows/closed-windows.ts';

const scenario = { name: 'S', version: '1.0.0', hash: 'h', operands: [] };
const outputsWith = (mean) => ({ decision: {}, features: { mean }, evidence: {} });

it.each([
  ['does not publish again a result', 70, []],
  ['revises a changed result', 71, [2]],
])('%s whose digest format 1 stored', (_, mean, revisions) => {
  const stored = { revision: 1, digest: deriveId(JSON.stringify(outputsWith(70))) };
  const windows = new ClosedWindows(scenario, 'p', [[60_000, stored]]);
  const sent = [];
  windows.close(60_000, outputsWith(mean));
  windows.publish(0, ({ revision }) => sent.push(revision));
  expect(sent).toEqual(revisions);
});
