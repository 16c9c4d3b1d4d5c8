import { encodeSegment, settle } from '../../engine/history/segment.ts';
import type { Edit } from '../../engine/history/series.ts';
import { ByteWriter } from '../../primitives/bytes.ts';
import {
  type Change,
  CLOCKS_DIFFER,
  delayOf,
  HAS_CLOCKS,
  HAS_IDLE_CLOCK,
  HAS_PATCH,
  HAS_SEGMENTS,
  IDLE_CLOCK_DIFFERS,
  IS_RESET,
  KEEPS_LAG,
  lagOf,
  SCALES,
} from './change.ts';
import { isSameJson } from './json-patch.ts';

const MAX_SHORT_VALUE = 1e9;

/** The short form of a series' edits, or -1 when they have none. */
function shortFormOf(edits: readonly Edit[], newestMs: number): number {
  const [edit] = edits;
  if (!edit || edits.length > 1 || edit.timeMs !== newestMs || edit.tag !== 0 || edit.isRemoval) return -1;
  const { value } = edit;
  if (!(value >= 0 && value < MAX_SHORT_VALUE)) return -1;
  for (let decimals = 0, scale = 1; decimals < SCALES.length; decimals++, scale *= 10) {
    const scaled = Math.round(value * scale);
    if (scaled / scale === value) return scaled * 4 + decimals;
  }
  return -1;
}

/** A patient's change, and where its writer holds it. */
export interface PatientChange {
  patientId: string;
  /** When the patient next needs a tick. Null when they have no state. */
  wakeMs: number | null;
  writer: ChangeWriter;
  start: number;
  end: number;
}

/** Encodes the changes of one entry, each as soon as it is made, while the processor still has it cached. */
export class ChangeWriter {
  readonly out = new ByteWriter();
  readonly shapes: (readonly string[])[] = [];
  private readonly shapeIndexes = new Map<string, number>();
  private lastShape = 0;

  constructor(readonly baseMs: number) {}

  write(patientId: string, wakeMs: number | null, change: Change): PatientChange {
    const start = this.out.length;
    const isEdited = (_: unknown, index: number) => change.edits[index]?.length !== 0;
    if (change.edits.every(isEdited)) this.encode(change);
    else
      this.encode({
        ...change,
        seriesNames: change.seriesNames.filter(isEdited),
        edits: change.edits.filter(isEdited),
      });
    return { patientId, wakeMs, writer: this, start, end: this.out.length };
  }

  private encode(change: Change): void {
    const { out, baseMs } = this;
    const { clocks, idleClock, edits, patch } = change;
    const newestMs = clocks?.[0] ?? baseMs;
    const shortForms = edits.map((own) => shortFormOf(own, newestMs));
    let flags = change.isReset ? IS_RESET : 0;
    if (clocks) flags += HAS_CLOCKS + (clocks.every((timeMs) => timeMs === newestMs) ? 0 : CLOCKS_DIFFER);
    if (idleClock) flags += HAS_IDLE_CLOCK + (idleClock.newestEventMs === newestMs ? 0 : IDLE_CLOCK_DIFFERS);
    if (lagOf(idleClock) === lagOf(change.idleClockBefore)) flags += KEEPS_LAG;
    if (shortForms.includes(-1)) flags += HAS_SEGMENTS;
    if (patch !== null) flags += HAS_PATCH;
    out.unsigned(flags);
    if (clocks) {
      out.signed(baseMs - newestMs);
      out.unsigned(clocks.length);
      if (flags & CLOCKS_DIFFER) for (const timeMs of clocks.slice(1)) out.signed(timeMs - newestMs);
    }
    if (idleClock) {
      const { newestEventMs, anchorMs, lastArrivalMs } = idleClock;
      if (flags & IDLE_CLOCK_DIFFERS) out.signed(newestEventMs - newestMs);
      if (flags & KEEPS_LAG) out.signed(delayOf(idleClock) - delayOf(change.idleClockBefore));
      else {
        out.signed(anchorMs - newestMs);
        out.signed(baseMs - lastArrivalMs);
      }
    }
    out.unsigned(this.shapeOf(change.seriesNames));
    if (flags & HAS_SEGMENTS) for (const own of edits) out.bytes(encodeSegment(settle(own)));
    else for (const value of shortForms) out.unsigned(value);
    if (patch !== null) out.bytes(Buffer.from(patch));
  }

  private shapeOf(names: readonly string[]): number {
    const { shapes, shapeIndexes } = this;
    if (isSameJson(shapes[this.lastShape], names)) return this.lastShape;
    const key = names.join('\n');
    this.lastShape = shapeIndexes.get(key) ?? shapes.push(names) - 1;
    shapeIndexes.set(key, this.lastShape);
    return this.lastShape;
  }
}
