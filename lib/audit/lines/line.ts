// What an audit line will say, until its step is over and the fields of its commit are known.

import { isPlain, type Reading, type WardEvent } from '../../domain/events.ts';
import { unknownAttributes } from '../../domain/population.ts';
import type { OutputValue } from '../../domain/results.ts';
import type { Fields } from '../../primitives/fields.ts';
import { evaluationOf } from '../../psdl/evaluate/evaluation.ts';
import type { EvidenceSource } from '../../psdl/evaluate/evidence.ts';
import type { AuditEntry } from '../entries.ts';
import { type EvaluationTemplate, evaluationTemplateOf, membersOf } from './templates.ts';

/** Any line, as the members of its JSON without the braces. */
export interface TextLine {
  kind: 'text';
  sizeBytes: number;
  members: string;
}

export interface EvaluationLine {
  kind: 'evaluation';
  sizeBytes: number;
  template: EvaluationTemplate;
  timeMs: number;
  trends: number[];
  logic: Uint8Array;
  /** Null for a scenario without a population. */
  unknownAttributes: readonly string[] | null;
  state: { current: string | null; previous: string | null } | null;
  outputs: OutputValue[] | null;
}

export interface EventsLine {
  kind: 'events';
  sizeBytes: number;
  /** A reading that its template says all of, or the JSON of any other event. */
  events: readonly (Reading | string)[];
}

/** `sizeBytes` is about how long its own text will be. */
export type Line = TextLine | EvaluationLine | EventsLine;

/** The names and a time, without the patient's id. */
const SUBJECT_BYTES = 70;
const VALUE_BYTES = 8;
const READING_BYTES = SUBJECT_BYTES + 40;

export function textLine(entry: AuditEntry): TextLine {
  const members = membersOf(entry);
  return { kind: 'text', sizeBytes: members.length, members };
}

/** What `evaluationOf` would give, taken straight from the frame. */
export function evaluationLine(patientId: string, source: EvidenceSource, exclusion: string | null): Line {
  const { scenario, frame } = source;
  if (exclusion !== null)
    return textLine({
      type: 'evaluation',
      ...evaluationOf(scenario, frame, patientId, source.attribute, exclusion),
    });
  const template = evaluationTemplateOf(scenario, frame);
  const { trends, outputs } = template;
  const logic = template.logic();
  return {
    kind: 'evaluation',
    sizeBytes:
      SUBJECT_BYTES +
      patientId.length +
      template.sizeBytes +
      logic.length +
      VALUE_BYTES * (trends.length + outputs.length),
    template,
    timeMs: frame.timeMs,
    trends: trends.map(({ value }) => value),
    logic,
    unknownAttributes:
      scenario.population.length > 0
        ? (source.lastingUnknownAttributes?.() ?? unknownAttributes(scenario.population, source.attribute))
        : null,
    state: scenario.machine ? { current: frame.state, previous: frame.previousState } : null,
    outputs: outputs.length > 0 ? outputs.map(({ read }) => read()) : null,
  };
}

function isPlainReading(event: WardEvent): event is Reading {
  return event.kind === 'reading' && isPlain(event) && (event.origin ?? event.isOneOfSeries) === undefined;
}

/** The events must be one patient's, and nothing may change the list afterwards. */
export function eventsLine(
  given: readonly WardEvent[],
  writer: { jsonOf(event: WardEvent): Fields },
): EventsLine {
  const readingBytes = READING_BYTES + (given[0]?.patientId.length ?? 0);
  if (given.every(isPlainReading))
    return { kind: 'events', sizeBytes: given.length * readingBytes, events: given };
  const events = given.map((event) => (isPlainReading(event) ? event : JSON.stringify(writer.jsonOf(event))));
  const sizeBytes = events.reduce(
    (sum, event) => sum + (typeof event === 'string' ? event.length : readingBytes),
    0,
  );
  return { kind: 'events', sizeBytes, events };
}
