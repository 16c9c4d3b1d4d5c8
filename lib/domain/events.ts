import { HOUR_MS } from '../primitives/duration.ts';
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

interface Result extends Timed {
  series: string;
  resultId?: string | undefined;
  /** Its message has several times under the result id, so the id names no reading of another time. */
  isOneOfSeries?: true | undefined;
}

/** A result never replaces one of a higher rank. A withdrawal ranks with a correction. */
export const RANKS = { preliminary: 0, final: 1, corrected: 2 };

export interface Reading extends Result {
  kind: 'reading';
  value: number | null;
  bound?: Bound | undefined;
  /** It stands in for a score that a model did not give. */
  isFallback?: true | undefined;
  /** A reading without a stage is final. */
  stage?: keyof typeof RANKS | undefined;
}

/** Whether it is only a final value at a time, which takes no metadata to store. */
export function isPlain({ resultId, stage, bound, isFallback }: Reading): boolean {
  return (resultId ?? stage ?? bound ?? isFallback) === undefined;
}

export interface Withdrawal extends Result {
  kind: 'withdrawal';
}

/** A value that could not be read. It is not a reading, but its result id is known to have had one. */
export interface RejectedValue extends Result {
  kind: 'rejected';
}

export type ResultEvent = Reading | Withdrawal | RejectedValue;

export interface AttributeChange extends Timed {
  kind: 'attributes';
  /** Null makes an attribute unknown again. */
  attributes: Record<string, AttributeValue | null>;
  /** Only such a change can set parameters. No decoder makes one, so no feed can. */
  isCommand?: true | undefined;
}

/** Stands for events that no scenario uses. It moves no clock, and only keeps the patient from expiring. */
export interface Activity extends Timed {
  kind: 'activity';
}

export type PatientEvent = ResultEvent | AttributeChange | Activity;

/** The record `patientId` turned out to be the same person as `survivorId`. */
export interface Merge extends Timed {
  kind: 'merge';
  survivorId: string;
}

/** The merge of `patientId` was a mistake. With a `survivorId`, only a merge into that record is meant. */
export interface Unmerge extends Timed {
  kind: 'unmerge';
  survivorId?: string | undefined;
  by?: string | undefined;
  why?: string | undefined;
}

export type WardEvent = PatientEvent | Merge | Unmerge;

/** The attribute that a discharge sets to true, and an admission to false. */
export const DISCHARGED = 'discharged';
export const VISIT_NUMBER = 'visit_number';
export const PATIENT_CLASS = 'patient_class';

/** A JSON feed may pass on the code of HL7 v2 or of FHIR, which the decoders of those formats translate. */
export function isOutpatientClass(patientClass: unknown): boolean {
  return typeof patientClass === 'string' && /^(outpatient|o|amb)$/i.test(patientClass);
}
/** It is kept only when a rule needs an exact age, and is never part of an alert. */
export const BIRTH_DATE = 'birth_date';

/** These tell one stay from another, so they are kept whatever the rules use. */
export const STAY_ATTRIBUTES = [DISCHARGED, VISIT_NUMBER, PATIENT_CLASS];

/** These describe the person, so they outlast a stay and hold for every visit. */
export const PERSONAL_ATTRIBUTES = ['age', 'sex', 'gender', BIRTH_DATE];

/** An admission this soon after a discharge continues the stay. */
export const SAME_STAY_MS = 6 * HOUR_MS;

export function isAdmission(event: WardEvent): boolean {
  return event.kind === 'attributes' && event.attributes[DISCHARGED] === false;
}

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

/** Activity and rejected values say nothing new of the patient, so they move no clock. */
export function movesClock({ kind }: WardEvent): boolean {
  return kind !== 'activity' && kind !== 'rejected';
}
