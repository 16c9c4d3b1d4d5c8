import { evaluate } from '../../lib/index.ts';
import { rulesWith } from './rules.ts';

export const START_MS = Date.UTC(2025, 0, 1);
export const at = (minute) => new Date(START_MS + minute * 60_000).toISOString();
export const minuteOf = (iso) => (iso === null ? null : (Date.parse(iso) - START_MS) / 60_000);

/** `[minute, signal, value, more?]` is a reading, and `[minute, fields]` any other event. */
export function eventOf([minute, signal, value, more]) {
  const content = typeof signal === 'string' ? { signal_type: signal, value, ...more } : signal;
  return { patient_id: 'p1', timestamp: at(minute), ...content };
}

/** Each alert's last revision, without the retracted. */
export function settled(alerts) {
  const last = new Map();
  for (const alert of alerts)
    if (alert.revision > (last.get(alert.id)?.revision ?? 0)) last.set(alert.id, alert);
  return [...last.values()].filter(({ status }) => status !== 'retracted');
}

/** Plays events in their order of arrival. `spans` are `[since, fired_at, resolved_at]` in minutes. */
export function play({ events, until, order = 'arrival', batch, rules, ...options }) {
  const evaluations = [];
  const { alerts, outputs, refusals } = evaluate(rules ?? rulesWith(options), events.map(eventOf), {
    order,
    batch,
    until: until === undefined ? undefined : new Date(at(until)),
    onEvaluation: (evaluation) => evaluations.push(evaluation),
  });
  if (refusals.length > 0) throw new Error(refusals[0].message);
  const final = settled(alerts).sort((a, b) => a.since.localeCompare(b.since));
  return {
    messages: alerts,
    alerts: final,
    spans: final.map(({ since, fired_at, resolved_at }) => [since, fired_at, resolved_at].map(minuteOf)),
    pages: new Set(alerts.map(({ id }) => id)).size,
    evaluations,
    outputs,
  };
}

/** What the equivalence promise compares, in a fixed order. */
export function identitiesOf(alerts) {
  return alerts
    .map(
      ({ patient_id, rule, since, fired_at, resolved_at }) =>
        `${patient_id} ${rule} ${since} ${fired_at} ${resolved_at}`,
    )
    .sort();
}
