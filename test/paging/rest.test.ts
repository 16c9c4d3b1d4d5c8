import { expect, it } from 'vitest';
import { Pager } from '../../lib/paging/pager.ts';
import { alertOf } from '../support/messages.ts';
import { randomFrom, seeds } from '../support/random.ts';
import { planWith } from '../support/rules.ts';

const page = (target, where) => ({ type: 'page', target, where });
const logic = {
  mild: { when: 'last(HR) > 110', severity: 'low' },
  grave: { when: 'last(HR) > 150', severity: 'critical' },
};
const routed = [page('icu', 'unit == "ICU"'), page('ward')];
const { policies } = planWith({
  scenario: { logic },
  triggers: [
    { when: 'mild', actions: routed, repeat: '7m' },
    {
      when: 'grave',
      actions: routed,
      inhibits: ['mild'],
      escalate: [{ after: '3m', actions: [page('team')] }],
    },
  ],
});

/** A random hour, a moment at a time. With `maySkip`, a pager that is at rest is not updated, as in a step. */
function hour(seed, { maySkip }) {
  const { chance, pick, int } = randomFrom(seed);
  const pager = new Pager(policies);
  const firing = new Map();
  const log = [];
  let [unit, attributesVersion, skipCount, saved] = ['2B', 0, 0, ''];
  for (let nowMs = 0; nowMs < 3_600_000; nowMs += 15_000) {
    const changes = [];
    const rule = pick(Object.keys(logic));
    if (chance(0.06)) {
      const open = firing.get(rule);
      const alert = open
        ? { ...open, revision: 2, status: 'resolved', reason: 'cleared' }
        : alertOf({ id: `${rule}${nowMs}`, rule, severity: logic[rule].severity });
      if (open) firing.delete(rule);
      else firing.set(rule, alert);
      changes.push(alert);
    }
    if (chance(0.02)) {
      unit = pick(['ICU', '2B']);
      attributesVersion++;
    }
    const context = {
      nowMs,
      firing: [...firing.values()],
      attribute: (name) => ({ unit })[name],
      attributesVersion,
      newestReadings: () => ({}),
      backfillMs: null,
      stayStartMs: null,
      wardSilences: [],
      notify: ({ kind, alert, target }) => log.push(`${nowMs} ${kind} ${alert.id} ${target}`),
      decide: ({ reason, alert }) => log.push(`${nowMs} ${reason} ${alert.id}`),
    };
    if (changes.length === 0 && maySkip && pager.isAtRest(nowMs, attributesVersion)) skipCount++;
    else pager.update(changes, context);
    if (chance(0.01))
      pager.silence({ id: `s${int(0, 2)}`, rule: null, upTo: 'critical', untilMs: nowMs + 120_000 });
    if (chance(0.01)) pager.unsilence({ id: `s${int(0, 2)}`, untilMs: nowMs + 120_000 });
    if (chance(0.01)) pager.acknowledge({ alertId: firing.get(rule)?.id, by: 'nurse' }, context);
    // As a commit does, this looks at the pager's state only when it says that it has changed.
    if (pager.isDirty) saved = JSON.stringify(pager.save());
    pager.isDirty = false;
    log.push(saved, pager.isIdle, pager.dueMs());
    expect(pager.dueMs()).toBe(new Pager(policies, pager.save()).dueMs());
  }
  return { log, skipCount };
}

it('a pager that is left alone while at rest pages, decides and stores just what one that is always updated does', () => {
  let skipCount = 0;
  for (const seed of seeds(40)) {
    const skipping = hour(seed, { maySkip: true });
    expect(skipping.log, `seed ${seed}`).toEqual(hour(seed, { maySkip: false }).log);
    skipCount += skipping.skipCount;
  }
  expect(skipCount).toBeGreaterThan(4000);
});
