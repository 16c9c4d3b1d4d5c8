import { presented } from '../../domain/compare.ts';
import type { Reading } from '../../domain/events.ts';
import type { OutputValue } from '../../domain/results.ts';
import { isTestPatient } from '../../domain/test-patient.ts';
import { AUDIT_FORMAT } from '../../ingest/decoder.ts';
import { isoTime, MINUTE_MS, SECOND_MS } from '../../primitives/duration.ts';
import { rememberLast } from '../../primitives/remember-last.ts';
import { type Effort, PIECE_BYTES, packText } from '../packing.ts';
import type { EvaluationLine, EventsLine, Line } from './line.ts';
import { membersOf, ReadingTemplates, type Units } from './templates.ts';
import { phrase, TextBuffer } from './text-buffer.ts';

/** Neither can hold a character that JSON escapes. */
interface Position {
  shardId: string;
  sequenceNumber: string;
}

/** Where a writer holds some whole lines. */
export interface Span {
  start: number;
  end: number;
}

/** What all the lines of a step share. */
export interface Stamp {
  record: Position;
  commit: string;
  processedMs: number;
  durationMs: number;
}

/** Room for a full batch under several scenarios, and for one piece of it in order. */
const MAX_KEPT_BYTES = 4 * PIECE_BYTES;

const START = `{"format":${AUDIT_FORMAT},`;
const LINE = phrase(START);
const RECEIPT = phrase(`${START}"type":"record","events":`);
const EVALUATION = phrase(`${START}"type":"evaluation"`);
const EVENTS = phrase(`${START}"type":"events"`);
const EVENT_LIST = phrase(',"events":[');
const PATIENT_ID = phrase(',"patient_id":');
const VALUE = phrase(',"value":');
const SEQUENCE = phrase(',"sequence_number":"');
const DURATION = phrase('","processing_time_ms":');
const INCLUDED = phrase(`,${membersOf({ population: { included: true } })}`);
const STATE = phrase(',"state":{"current":');
const PREVIOUS_STATE = phrase(',"previous":');

/** Text that JSON has as it is, between quotes. */
const PLAIN_TEXT = /^[ !#-[\]-~]*$/;

const UNDER_A_MILLISECOND = Array.from({ length: 1000 }, (_, microseconds) => String(microseconds / 1000));

const minuteText = (minute: number) => isoTime(minute * MINUTE_MS).slice(0, -'00.000Z'.length);

/** Neighbouring lines mostly share their text. */
const lastOf = <Key>(textOf: (key: Key) => string) => rememberLast((key: Key) => phrase(textOf(key)));

/**
 * Holds the text of one call's audit lines, with values as `JSON.stringify` would give them. Each is written as soon as it is known,
 * while the processor still has its parts cached. Which lines go where, and in what order, is settled later.
 *
 * The order of the members is chosen for gzip, which pays for each stretch that it repeats from an earlier line. So what most
 * patients share comes first, then what a step's lines share, and last the values.
 */
export class AuditWriter {
  private readonly text = new TextBuffer();
  private readonly readings: ReadingTemplates;
  private readonly shard = lastOf((shardId: string) => `,"shard_id":"${shardId}"`);
  private readonly commit = lastOf((commit: string) => `,${membersOf({ commit })}`);
  private readonly processedAt = lastOf((timeMs: number) => `,"processed_at":"${isoTime(timeMs)}"`);
  private readonly timestamp = lastOf((minute: number) => `"timestamp":"${minuteText(minute)}`);
  private readonly arrival = lastOf((minute: number) => `,"arrived_at":"${minuteText(minute)}`);
  // Where the text already has the parts that the present step's lines share. An end of 0 means nowhere.
  private readonly stepSpan: Span = { start: 0, end: 0 };
  private readonly subjectSpan: Span = { start: 0, end: 0 };
  private subjectMs = Number.NaN;

  constructor(units: Units) {
    this.readings = new ReadingTemplates(units);
  }

  /** Whether it takes so much memory that it should not be kept for another call. */
  get isLarge(): boolean {
    return this.text.capacityBytes > MAX_KEPT_BYTES;
  }

  /** Forgets all its lines. */
  clear(): void {
    this.text.take();
  }

  /** A whole line of JSON. */
  addLine(line: string): Span {
    const start = this.text.length;
    this.text.addText(`${line}\n`);
    return { start, end: this.text.length };
  }

  /** The line of a record of data, whatever it held. `details` are further members. */
  addReceipt(
    record: Position & { arrivalMs: number },
    eventCount: number,
    details: object | undefined,
  ): Span {
    const { text } = this;
    const start = text.length;
    text.add(RECEIPT);
    text.addNumber(eventCount);
    this.addTime(this.arrival, record.arrivalMs);
    text.add(this.shard(record.shardId));
    text.add(SEQUENCE);
    text.addText(record.sequenceNumber);
    text.addAscii('"');
    if (details) text.addText(`,${membersOf(details)}`);
    text.addAscii('}\n');
    return { start, end: text.length };
  }

  addStep(patientId: string, lines: readonly Line[], stamp: Stamp): Span {
    const { text } = this;
    const start = text.length;
    this.stepSpan.end = this.subjectSpan.end = 0;
    for (const line of lines) {
      if (line.kind === 'evaluation') this.addEvaluation(line, patientId, stamp);
      else if (line.kind === 'events') this.addEvents(line, patientId, stamp);
      else {
        text.add(LINE);
        text.addText(line.members);
        this.addCommit(stamp);
        this.addRecord(patientId, stamp);
      }
      text.addAscii('}\n');
    }
    return { start, end: text.length };
  }

  /** Those lines in that order, as gzip members. */
  pack(spans: readonly Span[], effort: Effort): Buffer[] {
    const { text } = this;
    const ownBytes = text.length;
    const pieces: Buffer[] = [];
    const packGathered = () => pieces.push(...packText(text.take(ownBytes), effort));
    for (const { start, end } of spans) {
      if (text.length - ownBytes + end - start > PIECE_BYTES) packGathered();
      if (end - start > PIECE_BYTES) pieces.push(...packText(text.stretch(start, end), effort));
      else text.repeat(start, end);
    }
    packGathered();
    return pieces;
  }

  private addEvaluation(line: EvaluationLine, patientId: string, stamp: Stamp): void {
    const { text } = this;
    const { template, trends, unknownAttributes, state, outputs } = line;
    text.add(EVALUATION);
    text.add(line.logic);
    if (unknownAttributes?.length === 0) text.add(INCLUDED);
    else if (unknownAttributes)
      text.addText(
        `,${membersOf({ population: { included: true, unknown_attributes: unknownAttributes } })}`,
      );
    this.addStepMembers(patientId, stamp);
    text.addAscii(',');
    this.addTime(this.timestamp, line.timeMs);
    text.add(template.stamp);
    if (state) {
      text.add(STATE);
      this.addValue(state.current);
      text.add(PREVIOUS_STATE);
      this.addValue(state.previous);
      text.addAscii('}');
    }
    if (outputs) {
      template.beforeOutputs.forEach((before, index) => {
        text.add(before);
        this.addValue(outputs[index] ?? null);
      });
      text.add(template.afterOutputs);
    }
    template.beforeTrends.forEach((before, index) => {
      text.add(before);
      text.addNumber(presented(trends[index] ?? Number.NaN));
    });
    text.add(template.afterTrends);
  }

  private addEvents({ events }: EventsLine, patientId: string, stamp: Stamp): void {
    const { text } = this;
    text.add(EVENTS);
    this.addStepMembers(patientId, stamp);
    text.add(EVENT_LIST);
    events.forEach((event, index) => {
      if (index > 0) text.addAscii(',');
      if (typeof event === 'string') text.addText(event);
      else if (index % 2 === 0) this.addFirstOfPair(event, patientId);
      else this.addSecondOfPair(event, patientId);
    });
    text.addAscii(']');
  }

  private addFirstOfPair({ series, value, timeMs }: Reading, patientId: string): void {
    const { text } = this;
    text.add(this.readings.of(series).startOfFirst);
    text.addNumber(value);
    text.addAscii(',');
    this.addSubject(patientId, timeMs);
    text.addAscii('}');
  }

  private addSecondOfPair({ series, value, timeMs }: Reading, patientId: string): void {
    const { text } = this;
    text.addAscii('{');
    this.addSubject(patientId, timeMs);
    text.add(VALUE);
    text.addNumber(value);
    text.add(this.readings.of(series).endOfSecond);
  }

  private addStepMembers(patientId: string, stamp: Stamp): void {
    const { text, stepSpan } = this;
    if (this.repeatOrBegin(stepSpan)) return;
    this.addCommit(stamp);
    text.add(PATIENT_ID);
    this.addValue(patientId);
    this.addRecord(patientId, stamp);
    stepSpan.end = text.length;
  }

  private addCommit({ record, commit, processedMs }: Stamp): void {
    const { text } = this;
    text.add(this.commit(commit));
    text.add(this.processedAt(processedMs));
    text.add(this.shard(record.shardId));
  }

  private addSubject(patientId: string, timeMs: number): void {
    const { text, subjectSpan } = this;
    if (timeMs !== this.subjectMs) subjectSpan.end = 0;
    if (this.repeatOrBegin(subjectSpan)) return;
    this.subjectMs = timeMs;
    this.addTime(this.timestamp, timeMs);
    text.add(PATIENT_ID);
    this.addValue(patientId);
    subjectSpan.end = text.length;
  }

  private addRecord(patientId: string, { record, durationMs }: Stamp): void {
    const { text } = this;
    const microseconds = Math.round(durationMs * 1000);
    text.add(SEQUENCE);
    text.addText(record.sequenceNumber);
    text.add(DURATION);
    text.addAscii(UNDER_A_MILLISECOND[microseconds] ?? String(microseconds / 1000));
    if (isTestPatient(patientId)) text.addAscii(',"test":true');
  }

  /** Adds a part again if the text has it. If not, the part begins here, and the caller is to write it and set its end. */
  private repeatOrBegin(span: Span): boolean {
    if (span.end > 0) this.text.repeat(span.start, span.end);
    else span.start = this.text.length;
    return span.end > 0;
  }

  /** `startOf` gives the member as far as the time's seconds. */
  private addTime(startOf: (minute: number) => Uint8Array, timeMs: number): void {
    const { text } = this;
    const minute = Math.floor(timeMs / MINUTE_MS);
    const restMs = Math.floor(timeMs - minute * MINUTE_MS);
    text.add(startOf(minute));
    text.addDigits(restMs / SECOND_MS, 2);
    text.addAscii('.');
    text.addDigits(restMs, 3);
    text.addAscii('Z"');
  }

  private addValue(value: OutputValue): void {
    const { text } = this;
    if (typeof value === 'number' || value === null) text.addNumber(value);
    else if (typeof value === 'string' && PLAIN_TEXT.test(value)) {
      text.addAscii('"');
      text.addAscii(value);
      text.addAscii('"');
    } else text.addText(JSON.stringify(value));
  }
}
