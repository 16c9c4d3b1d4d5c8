import { describe, expect, it } from 'vitest';
import { decodeEntry } from '../../lib/state/journal/entry-bytes.ts';
import { patientKey } from '../../lib/state/keys.ts';
import { failing, isEntryWrite, pipelineFor } from '../support/pipeline.ts';
import { planWith } from '../support/rules.ts';
import { at, eventOf, START_MS } from '../support/timeline.ts';

const SILENT = 'exists(HR) AND count(HR, 30m) == 0';
const hr = (minute, value = 80) => eventOf([minute, 'HR', value]);

async function start({ shards, ...options }) {
  const pipeline = await pipelineFor(planWith(options), { shards });
  const lambda = pipeline.environment();
  const setWall = (minute) => {
    pipeline.nowMs = START_MS + minute * 60_000;
  };
  const waitUntil = async (minute) => {
    setWall(minute);
    await lambda.sweep();
    await lambda.follow();
  };
  return { pipeline, lambda, setWall, waitUntil };
}

describe('a silent patient', () => {
  it('gets a sustained alert when it is due, and not before', async () => {
    const { pipeline, lambda, waitUntil } = await start({
      rule: 'last(HR) > 130',
      trigger: { sustained: '2m' },
    });
    await lambda.send(hr(0, 150));
    await waitUntil(1.99);
    expect(await pipeline.alerts()).toEqual([]);
    await waitUntil(2);
    expect(await pipeline.alerts()).toMatchObject([{ since: at(0), fired_at: at(2) }]);
  });

  it('is noticed after 30 minutes, and the next reading clears it', async () => {
    const { pipeline, lambda, waitUntil } = await start({ rule: SILENT });
    await lambda.send(hr(0));
    await waitUntil(31);
    await lambda.send(hr(31.5));
    expect(await pipeline.alerts()).toMatchObject([
      { fired_at: at(31) },
      { resolved_at: at(31.5), reason: 'cleared' },
    ]);
  });

  it('whose data is old does not leap to today', async () => {
    const { pipeline, lambda, setWall, waitUntil } = await start({ rule: SILENT });
    setWall(100_000);
    await lambda.send(hr(0));
    await waitUntil(100_030);
    expect(await pipeline.alerts()).toEqual([]);
    await waitUntil(100_031);
    expect(await pipeline.alerts()).toMatchObject([{ fired_at: at(31) }]);
  });

  it('is not kept alive by a device that repeats its last reading', async () => {
    const { pipeline, lambda, setWall, waitUntil } = await start({ rule: SILENT });
    for (const minute of [0, 10, 20, 30.9]) {
      setWall(minute);
      await lambda.send(hr(0));
    }
    await waitUntil(31.5);
    expect(await pipeline.alerts()).toHaveLength(1);
  });

  it('is kept from expiry by an event that no rule uses, even if its first batch fails', async () => {
    const { pipeline, lambda, setWall, waitUntil } = await start({
      rule: 'last(HR) > 130',
      time: { state_ttl: '2h' },
    });
    await lambda.send(hr(0, 150));
    setWall(100);
    let isOut = true;
    const other = pipeline.environment({ intercept: failing((call) => isOut && isEntryWrite(call)) });
    const record = pipeline.record(eventOf([100, 'respiratory_rate', 14]));
    expect(await other.evaluate(record)).toHaveLength(1);
    isOut = false;
    expect(await other.evaluate(record)).toEqual([]);
    await waitUntil(121);
    await waitUntil(221);
    expect(await pipeline.alerts()).toMatchObject([
      { status: 'firing' },
      { reason: 'expired', resolved_at: at(220) },
    ]);
  });

  it('expires: the alert closes, the state goes, and a replay of the stream still changes nothing', async () => {
    const { pipeline, lambda, waitUntil } = await start({
      rule: 'last(HR) > 130 OR count(HR, 1h) > 1e6',
      time: { state_ttl: '2h' },
    });
    const record = pipeline.record(
      Array.from({ length: 2000 }, (_, index) => hr((index - 1999) / 60, 140 + (index % 9))),
    );
    await lambda.evaluate(record);
    expect((await pipeline.rows()).length).toBeGreaterThan(1);
    await waitUntil(121);
    await waitUntil(122);
    for (const minute of [130, 132, 140, 142]) await waitUntil(minute);
    const rows = await pipeline.rows();
    const [own, ...others] = rows.filter(({ pk }) => pk.S === patientKey('p1'));
    expect([
      Object.keys(own).includes('expires'),
      Buffer.from(own.snapshot.B).includes('p1'),
      others,
    ]).toEqual([true, false, []]);
    const entries = rows.filter(({ pk, body }) => pk.S === 'journal/0' && body);
    expect(entries.map(({ body }) => decodeEntry(0, '', Buffer.from(body.B)).changes.length)).toEqual(
      entries.map(() => 0),
    );
    await pipeline.environment().evaluate(record);
    expect(await pipeline.alerts()).toMatchObject([
      { status: 'firing' },
      { reason: 'expired', resolved_at: at(120) },
    ]);
  });
});

describe('a backlog', () => {
  it('of an hour is not taken for silence', async () => {
    const { pipeline, lambda, setWall } = await start({ rule: SILENT });
    await lambda.send(hr(0));
    const backlog = [];
    for (let minute = 1; minute <= 60; minute++) {
      setWall(minute);
      await lambda.sweep();
      backlog.push(...(await pipeline.streamed()), pipeline.record(hr(minute)));
    }
    expect(backlog.length).toBeGreaterThan(80);
    for (const record of backlog) {
      await lambda.evaluate(record);
      await lambda.sweep();
    }
    await lambda.follow();
    expect(await pipeline.alerts()).toEqual([]);
  });

  it("on one of a patient's two shards is not taken for silence either", async () => {
    const { pipeline, lambda, setWall } = await start({ rule: SILENT, shards: 2 });
    await lambda.evaluate(pipeline.record(eventOf([0, 'Lact', 1]), { shard: 0, key: 'lab' }));
    await lambda.evaluate(pipeline.record(hr(0), { shard: 1, key: 'monitor' }));
    setWall(20);
    const waiting = pipeline.record(hr(20), { shard: 1, key: 'monitor' });
    const ticksAt = async (minute) => {
      setWall(minute);
      await lambda.sweep();
      return pipeline.streamed();
    };
    const [labTick, monitorTick] = await ticksAt(40);
    await lambda.evaluate(labTick);
    await lambda.evaluate(waiting, monitorTick);
    expect(await pipeline.alerts()).toEqual([]);
    for (const tick of await ticksAt(51)) await lambda.evaluate(tick);
    expect(await pipeline.alerts()).toMatchObject([{ fired_at: at(51) }]);
  });
});

describe('late data', () => {
  const rule = 'last(Lact) > 4 AND exists(HR)';
  const arrive = async (late_data) => {
    const { pipeline, lambda, setWall } = await start({ rule, time: { late_data } });
    const topic = late_data === 'side_output' ? await pipeline.subscribe('late-data') : undefined;
    setWall(100);
    await lambda.send(hr(100));
    await lambda.send(eventOf([10, 'Lact', 6]));
    return { alerts: await pipeline.alerts(), audit: await pipeline.audit('late'), late: await topic?.() };
  };

  it.each([
    ['allow', 1],
    ['side_output', 0],
    ['drop', 0],
  ])('is audited under %s, and raises %i alerts', async (policy, count) => {
    const { alerts, audit } = await arrive(policy);
    expect(alerts).toHaveLength(count);
    expect(audit).toMatchObject([{ policy, signal_type: 'lactate', value: 6 }]);
  });

  it('says on its topic how late it was, and against which watermark', async () => {
    expect((await arrive('side_output')).late).toMatchObject([
      { patient_id: 'p1', timestamp: at(10), watermark: at(95), late_by_ms: 85 * 60_000 },
    ]);
  });
});

it('keeps history and open alerts across a deploy, and closes those of a removed rule', async () => {
  const logic = {
    fast: { when: 'last(HR) > 130', severity: 'high' },
    faster: { when: 'last(HR) > 140', severity: 'high' },
  };
  const { pipeline, lambda, setWall } = await start({ scenario: { logic } });
  await lambda.send(hr(0, 150));
  const changed = planWith({
    scenario: { logic: { fast: logic.fast, rising: { when: 'delta(HR, 5m) > 5', severity: 'low' } } },
  });
  setWall(1);
  await pipeline.environment({ plan: changed }).send(hr(1, 160));
  expect((await pipeline.alerts()).map(({ rule, reason }) => [rule, reason])).toEqual([
    ['fast', null],
    ['faster', null],
    ['faster', 'scenario_changed'],
    ['rising', null],
  ]);
});
