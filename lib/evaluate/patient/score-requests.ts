import type { Model } from '../../config/plan/models.ts';
import { presented } from '../../domain/compare.ts';
import type { Reading } from '../../domain/events.ts';
import { deriveId } from '../../domain/hash.ts';
import type { Patient } from '../../engine/patient.ts';
import type { Asked } from '../../state/document.ts';

export const REQUEST_FORMAT = 1;

/** As it waits in a model's queue. */
export interface ScoreRequest {
  format: number;
  id: string;
  model: string;
  patientId: string;
  /** The patient's time, which the score will have. */
  timeMs: number;
  inputs: Record<string, number | null>;
}

/** Decides when a patient's models are asked: once their inputs have changed, and `cache_ttl` has passed. */
export class ScoreRequests {
  constructor(
    private readonly models: readonly Model[],
    public asked: Asked = [],
  ) {}

  /** The requests that are due, which then count as made. */
  take(patient: Patient): ScoreRequest[] {
    if (this.models.length === 0 && this.asked.length === 0) return [];
    const { id: patientId, presentMs: timeMs } = patient;
    const due = this.waiting(patient).filter(({ dueMs }) => dueMs <= timeMs);
    const isKept = ([name]: Asked[number]) =>
      patient.newestEventMs !== null && !due.some(({ model }) => model === name);
    this.asked = [
      ...this.asked.filter(isKept),
      ...due.map(({ model, mark }): Asked[number] => [model, timeMs, mark]),
    ];
    return due.map(({ model, inputs, mark }) => ({
      format: REQUEST_FORMAT,
      id: deriveId(patientId, model, timeMs, mark),
      model,
      patientId,
      timeMs,
      inputs,
    }));
  }

  /** The patient's time at which a change that is waiting may be scored, so that the last one is too. */
  dueMs(patient: Patient): number {
    return this.models.length === 0 ? Infinity : Math.min(...this.waiting(patient).map(({ dueMs }) => dueMs));
  }

  private waiting({ history, presentMs }: Patient) {
    return this.models.flatMap(({ name: model, version, inputs: feeds, cacheTtlMs }) => {
      const newest = feeds.map(({ signal, series: name, scale, offset, maxAgeMs }) => {
        const series = history.findSeries(name);
        const timeMs = series?.newestMs ?? -Infinity;
        const isFresh = presentMs - timeMs <= (maxAgeMs ?? Infinity);
        return {
          signal,
          timeMs,
          value: isFresh
            ? presented((series?.valueAt(series.length - 1) ?? Number.NaN) * scale + offset)
            : null,
        };
      });
      if (newest.some(({ value }) => value === null)) return [];
      const mark = deriveId(version, JSON.stringify(newest)).slice(0, 12);
      const [, askedMs = -Infinity, askedMark] = this.asked.find(([name]) => name === model) ?? [];
      const inputs = Object.fromEntries(newest.map(({ signal, value }) => [signal, value]));
      return mark === askedMark ? [] : [{ model, inputs, mark, dueMs: askedMs + cacheTtlMs }];
    });
  }
}

/**
 * A fallback without a value repeats the score before it. That is looked up here, since a newer one
 * may have come while it waited. Undefined when its time has a score, which a fallback never replaces.
 */
export function filledIn(fallback: Reading, { history }: Patient): Reading | undefined {
  const series = history.findSeries(fallback.series);
  if (!series || series.has(fallback.timeMs)) return undefined;
  const lastValue = series.valueAt(series.seek(fallback.timeMs) - 1);
  return { ...fallback, value: fallback.value ?? (Number.isNaN(lastValue) ? null : lastValue) };
}
