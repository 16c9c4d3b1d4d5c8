// Puts a patient's events into their history, and tells the scenarios which of their instants that has changed.

import { type AttributeChange, DISCHARGED, type PatientEvent, type ResultEvent } from '../domain/events.ts';
import { REVIEWED_MS } from './alerts/late-review.ts';
import type { History } from './history/history.ts';
import type { Effect } from './history/result-ledger.ts';
import { wholeFromMs } from './kept-readings.ts';
import type { Layout } from './layout.ts';
import { BEFORE_ALL_MS, type ScenarioRun } from './scenario-run.ts';

export interface RecordingResults {
  /** An event from before the watermark. The policy has already decided whether it was kept. */
  late: (event: PatientEvent, watermarkMs: number) => void;
  /** A result that changed nothing: one of a lower rank than what stands, or a withdrawal of nothing. */
  ignored?: ((event: ResultEvent, why: 'outranked' | 'unmatched') => void) | undefined;
}

interface Recorded {
  readonly layout: Layout;
  readonly history: History;
  readonly runs: readonly ScenarioRun[];
  readonly presentMs: number;
}

export function recordResult(
  patient: Recorded,
  event: ResultEvent,
  watermarkMs: number,
  results: RecordingResults,
): void {
  const { history } = patient;
  if (event.kind === 'reading' && event.timeMs > patient.presentMs && history.append(event)) return;
  if (!history.findSeries(event.series)) return;
  const effect = history.ledgerOf(event.series).effectOf(event);
  if (effect.kind === 'outranked' || effect.kind === 'unmatched') results.ignored?.(event, effect.kind);
  if (effect.kind !== 'change' || admits(patient, event, watermarkMs, results))
    applyEffect(patient, event, effect);
}

/** Returns the time of the newest change that it made, which a postponed discharge puts after the event's own. */
export function recordAttributes(
  patient: Recorded,
  event: AttributeChange,
  watermarkMs: number,
  results: RecordingResults,
): number {
  const { history, runs, presentMs } = patient;
  const dischargeMs = event.attributes[DISCHARGED] === true ? earliestDischargeMs(patient) : BEFORE_ALL_MS;
  let newestMs = BEFORE_ALL_MS;
  for (const change of history.stays.changesBy(event, dischargeMs)) {
    const entries = history.changedAttributes(change);
    if (entries.length === 0 || !admits(patient, change, watermarkMs, results)) continue;
    newestMs = Math.max(newestMs, change.timeMs);
    for (const [name, value] of entries) {
      history.attributes.put(name, change.timeMs, value);
      for (const run of runs) if (run.layout.attributes.includes(name)) run.touch(change.timeMs, presentMs);
      history.attributes.forgetBefore(name, Math.min(...runs.map((run) => run.watermarkMs)));
    }
  }
  return newestMs;
}

/** Tells the scenarios that use a series that it has changed at a time. */
export function touch({ runs, presentMs }: Recorded, series: string, timeMs: number): void {
  for (const run of runs) if (run.layout.reachMs.has(series)) run.touch(timeMs, presentMs);
}

/** The newest reading's time, or just after it where a discharge at that instant would undo an alert. */
function earliestDischargeMs({ history: { newestReadingMs }, runs }: Recorded): number {
  const hasFiredThen = runs.some(({ triggers }) =>
    triggers.some(({ episodes }) => episodes.current?.fired?.atMs === newestReadingMs),
  );
  return hasFiredThen ? newestReadingMs + 1 : newestReadingMs;
}

/** Reports a late event, and returns whether the policy lets it change the history. */
function admits(
  { layout }: Recorded,
  event: PatientEvent,
  watermarkMs: number,
  results: RecordingResults,
): boolean {
  if (event.timeMs >= watermarkMs) return true;
  results.late(event, watermarkMs);
  return layout.program.time.lateData === 'allow';
}

function applyEffect(patient: Recorded, event: ResultEvent, effect: Effect): void {
  const { series, timeMs } = event;
  const { history, runs, presentMs } = patient;
  for (const run of effect.kind === 'change' && event.kind === 'reading' ? runs : []) {
    if (!run.layout.reachMs.has(series) || timeMs >= run.watermarkMs) continue;
    // A result from before a discharge is reviewed however old it is, since nothing else would show it.
    const isGone = history.stays.valueAt(DISCHARGED, presentMs) === true;
    if (isGone || timeMs >= run.watermarkMs - REVIEWED_MS)
      run.reviewLate(series, timeMs, presentMs, (name) => wholeFromMs(history, runs, name));
  }
  for (const changedMs of history.ledgerOf(series).apply(event, effect)) touch(patient, series, changedMs);
}
