import { readdirSync, readFileSync } from 'node:fs';
import { PutItemCommand } from '@aws-sdk/client-dynamodb';
import { describe, expect, it } from 'vitest';
import { StoredCursor } from '../../lib/connectors/cursor.ts';
import { evaluate, loadRules } from '../../lib/index.ts';
import { Scorer } from '../../lib/models/scorer.ts';
import { DeadLetters } from '../../lib/operations/dead-letters.ts';
import { Savepoints } from '../../lib/operations/savepoint.ts';
import { decodeEnvelope } from '../../lib/paging/envelope.ts';
import { wholeStateOf } from '../../lib/state/partitions.ts';
import { JOURNAL_FORMAT } from '../../lib/state/snapshots/item.ts';
import { assemble } from '../../lib/state/snapshots/rows.ts';
import { pipelineFor } from '../support/pipeline.ts';
import { START_MS, settled } from '../support/timeline.ts';

// Each folder holds what a release stored, and is never changed. In it the patient "calm" has ten
// minutes of history, "ill" has an open alert that their unit counts, and "unsent" has one in the outbox.
const FORMATS = readdirSync('test/formats').filter((name) => /^\d+$/.test(name));

const rowOf = (line) =>
  JSON.parse(line, (key, value) => (key === 'B' ? Buffer.from(value, 'base64') : value));

it('has a sample of the current format', () => {
  expect(FORMATS).toContain(String(JOURNAL_FORMAT));
});

it('reads a snapshot of format 2 whose head is deflated', () => {
  const row = rowOf(readFileSync('test/formats/2/deflated-head.ndjson', 'utf8'));
  const series = wholeStateOf(assemble(row.pk.S, row, [], undefined).item).series.get('heart_rate');
  expect(series.edits().map(({ timeMs, value }) => [timeMs, value])).toEqual(
    Array.from({ length: 1200 }, (_, second) => [START_MS + second * 1000, 70 + (second % 3)]),
  );
});

describe.each(FORMATS)('what was stored in format %s', (format) => {
  const linesOf = (name) => readFileSync(`test/formats/${format}/${name}.ndjson`, 'utf8').trim().split('\n');
  const rules = loadRules(`test/formats/${format}/pipeline.yaml`);
  const started = async () => Object.assign(await pipelineFor(rules.plan), { nowMs: START_MS + 720_000 });
  const loaders = {
    async table({ clients, resources }) {
      for (const line of linesOf('table')) {
        const Item = rowOf(line);
        await clients.dynamodb.send(new PutItemCommand({ TableName: resources.table, Item }));
      }
    },
    savepoint: ({ clients, resources }) =>
      new Savepoints(clients, resources).restore(() => linesOf('savepoint'), false),
  };

  it.each(Object.keys(loaders))('goes on from the %s', async (name) => {
    const pipeline = await started();
    await loaders[name](pipeline);
    const { evaluate, sweep, follow } = pipeline.environment();
    // The stored positions are on shard 0, and ahead of this stream's.
    const reading = (patient_id, heart_rate) =>
      pipeline.record({ patient_id, timestamp: pipeline.nowMs, heart_rate }, { shard: 1 });
    await evaluate(reading('calm', 110), reading('ill', 75), reading('unsent', 121));
    await evaluate(...(await pipeline.streamed(() => 1)));
    await sweep();
    await follow();
    expect(
      settled(await pipeline.alerts()).sort((a, b) => a.patient_id.localeCompare(b.patient_id)),
    ).toMatchObject([
      { patient_id: 'calm', evidence: { trends: { 'delta(HR, 1h)': 40 } } },
      { rule: 'pair', evidence: { group: { patients: ['calm', 'ill'] } } },
      { patient_id: 'ill', revision: 2, status: 'resolved' },
      { patient_id: 'unsent', revision: 1 },
    ]);
    expect(
      await new StoredCursor(pipeline.clients.dynamodb, pipeline.resources.table, 'omop').load(),
    ).toMatchObject({ horizon: '750' });
  });

  it('replays the audit trail, and reads a queued notice', () => {
    const [{ id }] = evaluate(rules, linesOf('audit')).alerts;
    expect(decodeEnvelope(linesOf('notices')[0])).toMatchObject({ target: 'ehr', alert: { id } });
  });

  it('takes control records, requests for scores and dead letters', async () => {
    const pipeline = await started();
    const { send, follow, services } = pipeline.environment();
    await send(...linesOf('control'));
    await new Scorer(services, async () => 0.9).score(linesOf('score-requests')[0]);
    await new DeadLetters(pipeline.clients, pipeline.resources).send(
      linesOf('dead-letters').map((line) => JSON.parse(line)),
    );
    await follow();
    expect([await pipeline.audit('membership'), await pipeline.audit('silence')]).toMatchObject([
      [{ patient_id: 'ill' }],
      [{ why: 'sample' }],
    ]);
    expect(await pipeline.alerts()).toMatchObject([{ patient_id: 'calm' }]);
    expect(await pipeline.deadLetters()).toMatchObject([{ cause: 'impossible_value' }]);
  });
});
