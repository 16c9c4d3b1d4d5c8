import { readFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { expect, it } from 'vitest';
import { evaluate, loadRules } from '../../lib/index.ts';
import { cli } from '../support/cli.ts';
import { randomFrom } from '../support/random.ts';
import { folderWith } from '../support/rules.ts';
import { describeShared, jsonLines, sharedPath, sharedText } from '../support/shared.ts';
import { stackFor } from '../support/stack.ts';
import { identitiesOf, settled } from '../support/timeline.ts';

const SCENARIO = sharedPath('cases/icu-400/scenario.yaml');
const EVENTS = sharedPath('cases/icu-400/events.ndjson.gz');
const expected = () => identitiesOf(jsonLines(sharedText('cases/icu-400/alerts.ndjson')));
const rulesWith = (settings) =>
  loadRules(folderWith({ 'p.yaml': { scenarios: [SCENARIO], ...settings } })('p.yaml'));

describeShared('400 real ICU stays give their 1,223 alerts', () => {
  it.each([
    ['replay', [EVENTS]],
    ['replay --batch', [EVENTS, '--batch']],
    ['replay --order arrival', [EVENTS, '--order', 'arrival']],
  ])('by %s', async (_, args) => {
    const { code, lines } = await cli(['replay', SCENARIO, ...args, '--json']);
    expect(code).toBe(0);
    expect(lines.filter(({ status }) => status === 'firing')).toHaveLength(1223);
    expect(identitiesOf(settled(lines))).toEqual(expected());
  });

  it.each([
    ['5m', 5],
    ['3h', 180],
  ])('shuffled within a lateness of %s', (max_lateness, minutes) => {
    const random = randomFrom(minutes);
    const arrivals = jsonLines(gunzipSync(readFileSync(EVENTS)).toString())
      .map((event) => ({ event, atMs: Date.parse(event.timestamp) + random.int(0, minutes * 60_000) }))
      .sort((a, b) => a.atMs - b.atMs);
    const { alerts } = evaluate(
      rulesWith({ time: { max_lateness, late_data: 'drop' } }),
      arrivals.map(({ event }) => event),
      { order: 'arrival' },
    );
    expect(alerts.some(({ status }) => status === 'retracted')).toBe(true);
    expect(identitiesOf(settled(alerts))).toEqual(expected());
  });

  it('from readings that the .psv files give too', async () => {
    const readingsIn = async (path) =>
      (await cli(['decode', path, '--config', SCENARIO, '--json'])).lines.map(
        ({ patient_id, timestamp, signal_type, value }) => [patient_id, timestamp, signal_type, value].join(),
      );
    const [events, tables] = await Promise.all([EVENTS, sharedPath('data/physionet2019')].map(readingsIn));
    const found = new Set(tables);
    expect(events).toHaveLength(99_407);
    expect(events.filter((reading) => !found.has(reading))).toEqual([]);
  });

  it('through Kinesis with two shards, and the consumer killed midway', async (context) => {
    const stack = await stackFor(context, rulesWith({ stream: { shards: 2 } }).plan);
    const sending = stack.cli(['send', EVENTS, '--json']);
    await expect.poll(() => stack.alerts.length, { interval: 10, timeout: 90_000 }).toBeGreaterThan(600);
    await Promise.all([stack.poller.stop(), stack.functions.evaluate.kill()]);
    expect(settled(stack.alerts).length).toBeLessThan(1000);
    stack.poller.start();

    expect((await sending).lines).toMatchObject([{ sent: 99_407, unreadable: 0, unsent: 0 }]);
    await expect
      .poll(() => identitiesOf(settled(stack.alerts)), { timeout: 180_000, interval: 500 })
      .toEqual(expected());
    expect(new Set(stack.alerts.map(({ id }) => id)).size).toBe(1223);
    expect(stack.poller.checkpoints.size).toBe(2);

    const instants = (lines) =>
      new Set(lines.map(({ patient_id, timestamp }) => `${patient_id} ${timestamp}`)).size;
    const { lines } = await cli(['replay', SCENARIO, EVENTS, '--batch', '--emit', 'evaluations', '--json']);
    await expect
      .poll(async () => instants(await stack.audit('evaluation')), { timeout: 60_000, interval: 1000 })
      .toBe(instants(lines));
    expect(await stack.deadLetters()).toEqual([]);
  }, 400_000);
});
