import { expect, it } from 'vitest';
import { pipelineFor } from '../support/pipeline.ts';
import { planWith } from '../support/rules.ts';
import { at, START_MS } from '../support/timeline.ts';

const plan = planWith({ rule: 'last(HR) > 130' });
const unused = (minute) => ({ patient_id: 'p1', timestamp: at(minute), attributes: { diet: 'soft' } });
const reading = { patient_id: 'p1', timestamp: at(0), HR: 150 };

it.each([
  ['after the first reading', [[reading], [unused(15)]], 15, [at(15)]],
  ['with the first reading', [[unused(15), reading]], 15, [at(15)]],
  ['before the patient has any state', [[unused(15)], [reading]], 0, []],
])(
  'audits an unused event that comes %s only if it postpones expiry',
  async (_, batches, minute, audited) => {
    const pipeline = await pipelineFor(plan);
    const lambda = pipeline.environment();
    pipeline.nowMs = START_MS + 15 * 60_000;
    for (const batch of batches) await lambda.send(...batch);
    pipeline.nowMs += 2 * plan.program.time.stateTtlMs;
    await lambda.tick();
    const expiredAt = new Date(Date.parse(at(minute)) + plan.program.time.stateTtlMs).toISOString();
    expect((await pipeline.alerts()).at(-1)).toMatchObject({ reason: 'expired', resolved_at: expiredAt });
    const events = (await pipeline.audit('events')).flatMap((line) => line.events);
    expect(events.filter(({ active }) => active).map(({ timestamp }) => timestamp)).toEqual(audited);
  },
);
