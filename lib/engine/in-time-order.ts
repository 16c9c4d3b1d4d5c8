import type { EngineResults } from './patient.ts';

/** Runs work that takes a patient at a time, and passes on what it finds in the order of time. */
export function inTimeOrder(results: EngineResults, work: (results: EngineResults) => void): void {
  const found: { time: string; pass: () => void }[] = [];
  const { evaluation } = results;
  work({
    late: results.late,
    membership: results.membership,
    alert: (alert) =>
      found.push({ time: alert.resolved_at ?? alert.fired_at, pass: () => results.alert(alert) }),
    window: (result) => found.push({ time: result.window_end, pass: () => results.window(result) }),
    evaluation: evaluation && ((each) => found.push({ time: each.timestamp, pass: () => evaluation(each) })),
  });
  for (const { pass } of found.sort((a, b) => (a.time < b.time ? -1 : a.time > b.time ? 1 : 0))) pass();
}
