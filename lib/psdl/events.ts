import type { AttributeValue } from './scenario.ts';

export const BOUNDS = ['<', '<=', '>', '>='] as const;

/** Marks a value as the edge of the measuring range, as in a lactate of ">20". */
export type Bound = (typeof BOUNDS)[number];

/** Where an event came from. It is audited; no rule sees it. */
export interface Origin {
  system?: string | undefined;
  facility?: string | undefined;
  messageId?: string | undefined;
  messageType?: string | undefined;
}

interface Timed {
  patientId: string;
  timeMs: number;
  origin?: Origin | undefined;
}

export interface Reading extends Timed {
  kind: 'reading';
  series: string;
  value: number | null;
  bound?: Bound | undefined;
  /** It stands in for a score that a model did not give. */
  isFallback?: true | undefined;
  resultId?: string | undefined;
  /**
   * Sources reuse ids, so a reading that names its stage replaces only a preliminary one under
   * its id. Without a stage it is a correction, and replaces any.
   */
  stage?: 'preliminary' | 'final' | undefined;
}

export interface Withdrawal extends Timed {
  kind: 'withdrawal';
  series: string;
  resultId?: string | undefined;
  /** Leaves alone a reading at its time that has no id. */
  isByIdOnly?: boolean;
}

export interface AttributeChange extends Timed {
  kind: 'attributes';
  /** Null makes an attribute unknown again. */
  attributes: Record<string, AttributeValue | null>;
}

export type PatientEvent = Reading | Withdrawal | AttributeChange;

/** The record `patientId` turned out to be the same person as `survivorId`. */
export interface Merge extends Timed {
  kind: 'merge';
  survivorId: string;
}

export type WardEvent = PatientEvent | Merge;

/** The attribute that a discharge sets to true, and an admission to false. */
export const DISCHARGED = 'discharged';

/**
 * Splits events, kept in their order of arrival, wherever their times leave a gap long enough
 * for the patient's state to expire. `newestMs` is the time of the newest event before these.
 */
export function splitAtExpiry(
  events: readonly PatientEvent[],
  newestMs: number | null,
  expiryMs: number,
): PatientEvent[][] {
  const starts: number[] = [];
  let previousMs = newestMs;
  for (const timeMs of new Float64Array(events.map((event) => event.timeMs)).sort()) {
    if (previousMs !== null && timeMs - previousMs > expiryMs) starts.push(timeMs);
    previousMs = Math.max(previousMs ?? timeMs, timeMs);
  }
  const stays: PatientEvent[][] = [[], ...starts.map(() => [])];
  for (const event of events) {
    stays[starts.findLastIndex((startMs) => startMs <= event.timeMs) + 1]?.push(event);
  }
  return stays;
}
