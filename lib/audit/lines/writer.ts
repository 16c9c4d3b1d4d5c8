import { presented } from '../../domain/compare.ts';
import type { OutputValue } from '../../domain/results.ts';
import { isTestPatient } from '../../domain/test-patient.ts';
import { AUDIT_FORMAT } from '../../ingest/decoder.ts';
import { isoTime, MINUTE_MS, SECOND_MS } from '../../primitives/duration.ts';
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

/** What all the lines of a step end in. */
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
const RECEIPT = phrase(`${START}"type":"record"`);
const EVENT_COUNT = phrase(',"events":');
const EVALUATION = phrase(`${START}"type":"evaluation",`);
const EVENTS = phrase(`${START}"type":"events",`);
const EVENT_LIST = phrase(',"events":[');
const PATIENT_ID = phrase('"patient_id":');
const INCLUDED = phrase(`,${membersOf({ population: { included: true } })}`);
const STATE = phrase(',"state":{"current":');
const PREVIOUS_STATE = phrase(',"previous":');

/** Text that JSON has as it is, between quotes. */
const PLAIN_TEXT = /^[ !#-[\]-~]*$/;

const UNDER_A_MILLISECOND = Array.from({ length: 1000 }, (_, microseconds) => String(microseconds / 1000));

const minuteText = (minute: number) => isoTime(minute * MINUTE_MS).slice(0, -'00.000Z'.length);

/** Remembers the text that was made last, since neighbouring lines mostly share it. */
function lastOf<Key>(textOf: (key: Key) => string): (key: Key) => Uint8Array {
  let last: { key: Key; text: Uint8Array } | undefined;
  return (key) => {
    if (!last || key !== last.key) last = { key, text: Buffer.from(textOf(key)) };
    return last.text;
  };
}

/**
 * Holds the text of one call's audit lines, as `JSON.stringify` would give it. Each is written as soon as it is known,
 * while the processor still has its parts cached. Which lines go where, and in what order, is settled later.
 */
export class AuditWriter {
  private readonly text = new TextBuffer();
  private readonly readings: ReadingTemplates;
  private readonly beforeSequence = lastOf(
    (shardId: string) => `,"shard_id":"${shardId}","sequence_number":"`,
  );
  private readonly timestamp = lastOf((minute: number) => `,"timestamp":"${minuteText(minute)}`);
  private readonly arrival = lastOf((minute: number) => `","arrived_at":"${minuteText(minute)}`);
  private lastCommit = { commit: '', processedMs: Number.NaN, text: phrase('') };
  // Where the text already has the present step's patient and time, and the end of its lines. An end of 0 means nowhere.
  private subjectMs = Number.NaN;
  private subjectStart = 0;
  private subjectEnd = 0;
  private stampStart = 0;
  private stampEnd = 0;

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
    this.addPosition(record);
    this.addTime(this.arrival, record.arrivalMs);
    text.add(EVENT_COUNT);
    text.addNumber(eventCount);
    if (details) text.addText(`,${membersOf(details)}`);
    text.addAscii('}\n');
    return { start, end: text.length };
  }

  addStep(patientId: string, lines: readonly Line[], stamp: Stamp): Span {
    const { text } = this;
    const start = text.length;
    this.subjectEnd = this.stampEnd = 0;
    for (const line of lines) {
      if (line.kind === 'evaluation') this.addEvaluation(line, patientId);
      else if (line.kind === 'events') this.addEvents(line, patientId);
      else {
        text.add(LINE);
        text.addText(line.members);
      }
      this.addStamp(patientId, stamp);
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

  private addEvaluation(line: EvaluationLine, patientId: string): void {
    const { text } = this;
    const { template, trends, unknownAttributes, state, outputs } = line;
    text.add(EVALUATION);
    this.addSubject(patientId, line.timeMs);
    template.beforeTrends.forEach((before, index) => {
      text.add(before);
      text.addNumber(presented(trends[index] ?? Number.NaN));
    });
    text.add(line.logic);
    if (unknownAttributes?.length === 0) text.add(INCLUDED);
    else if (unknownAttributes)
      text.addText(
        `,${membersOf({ population: { included: true, unknown_attributes: unknownAttributes } })}`,
      );
    if (state) {
      text.add(STATE);
      this.addValue(state.current);
      text.add(PREVIOUS_STATE);
      this.addValue(state.previous);
      text.addAscii('}');
    }
    if (!outputs) return;
    template.beforeOutputs.forEach((before, index) => {
      text.add(before);
      this.addValue(outputs[index] ?? null);
    });
    text.add(template.afterOutputs);
  }

  private addEvents({ events }: EventsLine, patientId: string): void {
    const { text } = this;
    text.add(EVENTS);
    text.add(PATIENT_ID);
    this.addValue(patientId);
    text.add(EVENT_LIST);
    let separator = '';
    for (const event of events) {
      text.addAscii(separator);
      separator = ',';
      if (typeof event === 'string') {
        text.addText(event);
        continue;
      }
      const { before, after } = this.readings.of(event.series);
      text.addAscii('{');
      this.addSubject(patientId, event.timeMs);
      text.add(before);
      text.addNumber(event.value);
      text.add(after);
    }
    text.addAscii(']');
  }

  private addSubject(patientId: string, timeMs: number): void {
    const { text } = this;
    if (this.subjectEnd > 0 && timeMs === this.subjectMs) {
      text.repeat(this.subjectStart, this.subjectEnd);
      return;
    }
    this.subjectMs = timeMs;
    this.subjectStart = text.length;
    text.add(PATIENT_ID);
    this.addValue(patientId);
    this.addTime(this.timestamp, timeMs);
    this.subjectEnd = text.length;
  }

  private addStamp(patientId: string, { record, commit, processedMs, durationMs }: Stamp): void {
    const { text } = this;
    if (this.stampEnd > 0) {
      text.repeat(this.stampStart, this.stampEnd);
      return;
    }
    if (commit !== this.lastCommit.commit || processedMs !== this.lastCommit.processedMs) {
      const members = membersOf({ commit, processed_at: isoTime(processedMs) });
      this.lastCommit = { commit, processedMs, text: Buffer.from(`",${members},"processing_time_ms":`) };
    }
    const microseconds = Math.round(durationMs * 1000);
    this.stampStart = text.length;
    if (isTestPatient(patientId)) text.addAscii(',"test":true');
    this.addPosition(record);
    text.add(this.lastCommit.text);
    text.addAscii(UNDER_A_MILLISECOND[microseconds] ?? String(microseconds / 1000));
    text.addAscii('}\n');
    this.stampEnd = text.length;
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

  /** It leaves the last quote open. */
  private addPosition({ shardId, sequenceNumber }: Position): void {
    this.text.add(this.beforeSequence(shardId));
    this.text.addText(sequenceNumber);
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
