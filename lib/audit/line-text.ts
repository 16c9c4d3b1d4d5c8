// Nearly every record causes three audit lines, and `JSON.stringify` spends most of its time on the names and
// hashes that they all repeat. These give the same text from remembered pieces. Each gives an object's members,
// without its braces, so that more can be added.

import { presented } from '../domain/compare.ts';
import type { Reading } from '../domain/events.ts';
import { isoTime } from '../primitives/duration.ts';
import { detailsOf, evaluationOf, stampOf } from '../psdl/evaluate/evaluation.ts';
import type { EvidenceSource } from '../psdl/evaluate/evidence.ts';
import type { Cell, Frame } from '../psdl/evaluate/frame.ts';

/** Joining, unlike adding, leaves one flat string, which is faster to copy. */
const joined = (...parts: string[]) => parts.join('');

function numberText(value: number | null): string {
  // V8 caches the text of a number, which pays for a whole one and only costs for any other.
  return Number.isInteger(value) ? `${value}` : JSON.stringify(value);
}

const UNDER_A_MILLISECOND = Array.from({ length: 1000 }, (_, microseconds) => String(microseconds / 1000));

/** Rounded to the microsecond. */
export function millisecondsText(durationMs: number): string {
  const microseconds = Math.round(durationMs * 1000);
  return UNDER_A_MILLISECOND[microseconds] ?? String(microseconds / 1000);
}

export function membersOf(fields: object): string {
  return JSON.stringify(fields).slice(1, -1);
}

const INCLUDED = membersOf({ population: { included: true } });

/** The fixed pieces of a scenario's evaluations, each with the cell whose value follows or chooses it. */
interface Template {
  start: string;
  trends: { cell: Cell<number>; key: string }[];
  rules: { cell: Cell<boolean>; key: string }[];
  /** The text of the rules' values, by those values as bits. Most patients have one of a few. */
  logicTexts: Map<number, string>;
}

const templates = new WeakMap<Frame, Template>();

function templateOf({ scenario, frame }: EvidenceSource): Template {
  const known = templates.get(frame);
  if (known) return known;
  const keyOf = (name: string, index: number) => joined(index > 0 ? ',' : '', JSON.stringify(name), ':');
  const template = {
    start: joined(membersOf(stampOf(scenario)), ',"trends":{'),
    trends: [...frame.trends].map(([name, cell], index) => ({ cell, key: keyOf(name, index) })),
    rules: [...frame.rules].map(([name, cell], index) => ({ cell, key: keyOf(name, index) })),
    logicTexts: new Map<number, string>(),
  };
  templates.set(frame, template);
  return template;
}

/** A double holds this many bits exactly. */
const MAX_REMEMBERED_RULES = 53;
const MAX_LOGIC_TEXTS = 512;

function logicText({ rules, logicTexts }: Template): string {
  let bits = 0;
  for (const { cell } of rules) bits = 2 * bits + (cell.value ? 1 : 0);
  const known = logicTexts.get(bits);
  if (known) return known;
  const text = joined('},"logic":{', ...rules.map(({ cell, key }) => key + cell.value), '}');
  if (logicTexts.size === MAX_LOGIC_TEXTS) logicTexts.clear();
  if (rules.length <= MAX_REMEMBERED_RULES) logicTexts.set(bits, text);
  return text;
}

/** Whether it has only what `plainReading` writes. */
export function isPlain({ origin, bound, isFallback, resultId, stage, isOneOfSeries }: Reading): boolean {
  return (origin ?? bound ?? isFallback ?? resultId ?? stage ?? isOneOfSeries) === undefined;
}

/** What follows a reading's time, before and after its value, by signal. */
type ReadingPieces = Map<string, { before: string; after: string }>;

const readingPieces = new WeakMap<Units, ReadingPieces>();

interface Units {
  signal: (series: string) => { unit?: string | null } | undefined;
}

/** Writes the lines about one patient. */
export class LineText {
  private readonly idMember: string;
  private lastMs = Number.NaN;
  private lastSubject = '';

  constructor(
    private readonly patientId: string,
    private readonly units: Units,
  ) {
    this.idMember = `"patient_id":${JSON.stringify(patientId)},`;
  }

  /** The members of `evaluationOf`, after the line's type. */
  evaluation(source: EvidenceSource, exclusion: string | null): string {
    const { scenario, frame, attribute } = source;
    if (exclusion !== null)
      return membersOf({
        type: 'evaluation',
        ...evaluationOf(scenario, frame, this.patientId, attribute, exclusion),
      });
    const template = templateOf(source);
    let text = `"type":"evaluation",${this.subjectAt(frame.timeMs)}${template.start}`;
    for (const { cell, key } of template.trends) text += key + numberText(presented(cell.value));
    text += logicText(template);
    const details = detailsOf(scenario, frame, attribute);
    if (!details) return text;
    const isOnlyIncluded = !(details.state ?? details.outputs ?? details.population?.unknown_attributes);
    return `${text},${isOnlyIncluded ? INCLUDED : membersOf(details)}`;
  }

  /** A whole object, as `toJsonEvent` gives it. */
  plainReading({ timeMs, series, value }: Reading): string {
    const { before, after } = this.piecesOf(series);
    return `{${this.subjectAt(timeMs)}${before}${numberText(value)}${after}`;
  }

  /** `events` is their JSON, with commas between. */
  events(events: string): string {
    return `"type":"events",${this.idMember}"events":[${events}]`;
  }

  private subjectAt(timeMs: number): string {
    if (timeMs !== this.lastMs) {
      this.lastSubject = joined(this.idMember, '"timestamp":"', isoTime(timeMs), '",');
      this.lastMs = timeMs;
    }
    return this.lastSubject;
  }

  private piecesOf(series: string): { before: string; after: string } {
    const all: ReadingPieces = readingPieces.get(this.units) ?? new Map();
    let pieces = all.get(series);
    if (!pieces) {
      const unit = this.units.signal(series)?.unit;
      pieces = {
        before: joined('"signal_type":', JSON.stringify(series), ',"value":'),
        after: typeof unit === 'string' ? joined(',"unit":', JSON.stringify(unit), '}') : '}',
      };
      readingPieces.set(this.units, all.set(series, pieces));
    }
    return pieces;
  }
}
