import { it } from 'vitest';
import { loadRules } from '../../lib/index.ts';
import { boardFor } from '../support/board.ts';
import { folderWith } from '../support/rules.ts';
import { describeShared, rfcExample } from '../support/shared.ts';
import { secondsAgo, stackFor, vitals } from '../support/stack.ts';

const fever = (id, attributes, time = secondsAgo(0)) => [
  vitals(id, { attributes }, time),
  vitals(id, { temperature: 39 }, time),
];

describeShared("the streaming RFC's outbreak example on the stack", () => {
  it.concurrent('counts across shards, duplicates and transfers, and is paged, acknowledged, retracted and audited', async (context) => {
    const { expect } = context;
    const { plan } = loadRules(
      folderWith({ 'outbreak.yaml': rfcExample('Outbreak_Detection') })('outbreak.yaml'),
    );
    const { put, alerts, deliveries, audit, cli, restart, url } = await boardFor(context, plan);
    const ids = [1, 2, 3, 4, 5].map((number) => `patient-${number}`);
    const time = secondsAgo(60);
    for (const id of [...ids, ids[0]])
      await put(fever(id, { location: id === ids[4] ? 'W2' : 'W1' }, time), id);
    await expect.poll(async () => new Set((await audit('membership')).map(({ id }) => id)).size).toBe(5);
    expect(new Set((await audit('events')).map(({ shard_id }) => shard_id)).size).toBe(2);
    expect(alerts).toEqual([]);

    await restart();
    await put(vitals(ids[4], { attributes: { location: 'W1' } }));
    await expect
      .poll(() => alerts)
      .toMatchObject([{ status: 'firing', evidence: { group: { value: 'W1', patients: ids } } }]);
    await expect
      .poll(() => deliveries)
      .toMatchObject([
        { target: 'infection_control', text: expect.stringMatching(/^HIGH: W1, patients \.\.\.nt-1 /) },
      ]);
    expect((await cli(['ack', alerts[0].id, '--by', 'nurse'])).code).toBe(0);
    await expect
      .poll(async () => (await (await fetch(`${url}ward`)).json()).beds[0])
      .toMatchObject({ location: 'W1', alerts: [{ standing: 'acknowledged' }] });

    await put(vitals(ids[1], { signal_type: 'temperature', status: 'withdrawn' }, time));
    await expect.poll(() => alerts.at(-1)).toMatchObject({ id: alerts[0].id, status: 'retracted' });
    await expect.poll(() => audit('alert')).toHaveLength(2);
  });
});

it.concurrent('ends an outbreak when the window has passed, though nothing more comes', async (context) => {
  const { expect } = context;
  const path = folderWith({
    'brief.yaml': {
      scenario: 'Brief',
      signals: { T: 'temperature' },
      logic: {
        hot: 'max(T, 2s) > 38',
        population: { two: { when: 'count(hot, group_by=unit, window=3s) >= 2', severity: 'high' } },
      },
    },
    'pipeline.yaml': { scenarios: ['brief.yaml'], time: { idle_timeout: '1s' } },
  });
  const { put, alerts } = await stackFor(context, loadRules(path('pipeline.yaml')).plan);
  const time = secondsAgo(0);
  for (const id of ['a', 'b']) await put(fever(id, { unit: 'ICU' }, time), id);
  const endMs = (Math.floor(Date.parse(time) / 1000) + 3 + 3) * 1000;
  await expect
    .poll(() => alerts.at(-1))
    .toMatchObject({ status: 'resolved', fired_at: time, resolved_at: new Date(endMs).toISOString() });
});
