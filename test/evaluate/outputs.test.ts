import { expect, it } from 'vitest';
import { failing, pipelineFor } from '../support/pipeline.ts';
import { randomFrom, seeds } from '../support/random.ts';
import { planWith } from '../support/rules.ts';
import { START_MS } from '../support/timeline.ts';

const plan = planWith({
  rule: 'mean > 200',
  scenario: {
    trends: { mean: 'sma(HR, 1m, 1m)' },
    outputs: { features: { mean: { type: 'float', from: 'trends.mean' } } },
  },
  entry: { publish_outputs: true },
});

/** Readings every 20 seconds, each followed now and then by one for an earlier minute, which may change nothing. */
async function resultsOf(seed, environmentCount, intercept) {
  const { int, chance, pick } = randomFrom(seed);
  const pipeline = await pipelineFor(plan);
  const outputs = await pipeline.subscribe('outputs');
  const lambdas = Array.from({ length: environmentCount }, () => pipeline.environment({ intercept }));
  const send = (second, HR) =>
    lambdas[int(0, 5) % environmentCount].send({ patient_id: 'p1', timestamp: START_MS + second * 1000, HR });
  for (let second = 0; second < 480; second += 20) {
    pipeline.nowMs = START_MS + second * 1000;
    await send(second, 80);
    if (second > 200 && chance(0.6)) await send(second - int(61, 199), pick([80, 80, 95]));
  }
  await pipeline.environment().tick();
  return (await outputs()).map((result) => JSON.stringify(result)).sort();
}

it('environments that take turns publish the same results and revisions as one does', async () => {
  for (const seed of seeds(2)) {
    const alone = await resultsOf(seed, 1);
    expect(alone.some((result) => result.includes('"revision":2'))).toBe(true);
    expect(await resultsOf(seed, 3), `seed ${seed}`).toEqual(alone);
  }
});

it('results that another environment sends from the outbox are the same, ids and all', async () => {
  const cannotSendOrHold = failing(
    ({ name, input }) =>
      name === 'PublishBatch' || (name === 'PutItem' && input.Item.pk.S.startsWith('held/')),
  );
  expect(await resultsOf(0, 1, cannotSendOrHold)).toEqual(await resultsOf(0, 1));
});
