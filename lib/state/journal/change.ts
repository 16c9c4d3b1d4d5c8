import { encodeSegment, SegmentReader, settle } from '../../engine/history/segment.ts';
import type { Edit } from '../../engine/history/series.ts';
import type { IdleClock } from '../../engine/idle-clock.ts';
import type { SavedClocks } from '../../engine/saved.ts';
import { ByteReader, type ByteWriter } from '../../primitives/bytes.ts';

/** What one commit changed of one patient. It holds results, so applying it needs no rules. */
export interface Change {
  /** It starts from no state, whatever was stored before. */
  isReset: boolean;
  clocks: SavedClocks | null;
  idleClock: IdleClock | null;
  /** The series that were edited, and in the same order their edits. */
  seriesNames: string[];
  edits: Edit[][];
  /** A patch to the patient's document, as JSON. */
  patch: string | null;
}

/** What the changes in one entry share. */
export interface ChangeContext {
  /** Times are stored as their distance from this one. */
  timeMs: number;
  /** Each list of series names that a change has. */
  shapes: string[][];
}

export type EditReceiver = (
  series: string,
  timeMs: number,
  value: number,
  metadata: number,
  isRemoval: boolean,
) => void;

/*
 * The stored form, in varints. A set of three vitals takes about 15 bytes before compression.
 *
 *   change     = flags, clocks?, idle clock?, shape, (value* | segment*), patch?
 *   clocks     = newest event, count, and unless they all equal it: the present, each scenario's clock
 *   idle clock = its newest event unless that is the clocks', anchor, last arrival
 *   value      = scaled * 4 + decimals, for a plain reading at the newest event's time
 */
const HAS_CLOCKS = 1;
const CLOCKS_DIFFER = 2;
const HAS_IDLE_CLOCK = 4;
const IDLE_CLOCK_DIFFERS = 8;
const HAS_SEGMENTS = 16;
const HAS_PATCH = 32;
const IS_RESET = 64;
const SCALES = [1, 10, 100, 1000];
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

export function writeChange(change: Change, shape: number, entryMs: number, out: ByteWriter): void {
  const { clocks, idleClock, edits, patch } = change;
  const newestMs = clocks?.[0] ?? entryMs;
  const shortForms = edits.map((own) => shortFormOf(own, newestMs));
  let flags = change.isReset ? IS_RESET : 0;
  if (clocks) flags += HAS_CLOCKS + (clocks.every((timeMs) => timeMs === newestMs) ? 0 : CLOCKS_DIFFER);
  if (idleClock) flags += HAS_IDLE_CLOCK + (idleClock.newestEventMs === newestMs ? 0 : IDLE_CLOCK_DIFFERS);
  if (shortForms.includes(-1)) flags += HAS_SEGMENTS;
  if (patch !== null) flags += HAS_PATCH;
  out.unsigned(flags);
  if (clocks) {
    out.signed(entryMs - newestMs);
    out.unsigned(clocks.length);
    if (flags & CLOCKS_DIFFER) for (const timeMs of clocks.slice(1)) out.signed(timeMs - newestMs);
  }
  if (idleClock) {
    if (flags & IDLE_CLOCK_DIFFERS) out.signed(idleClock.newestEventMs - newestMs);
    out.signed(idleClock.anchorMs - newestMs);
    out.signed(entryMs - idleClock.lastArrivalMs);
  }
  out.unsigned(shape);
  if (flags & HAS_SEGMENTS) for (const own of edits) out.bytes(encodeSegment(settle(own)));
  else for (const value of shortForms) out.unsigned(value);
  if (patch !== null) out.bytes(Buffer.from(patch));
}

export function isReset(bytes: Buffer, offset: number): boolean {
  // The flags are below 128, so their varint is one byte.
  return ((bytes[offset] ?? 0) & IS_RESET) !== 0;
}

/** Only a patient's newest change has clocks that matter, so they are read apart from the rest. */
export function readClocks(
  bytes: Buffer,
  offset: number,
  { timeMs: entryMs }: ChangeContext,
): Pick<Change, 'clocks' | 'idleClock'> {
  const input = new ByteReader(bytes, offset);
  const flags = input.unsigned();
  const newestMs = flags & HAS_CLOCKS ? entryMs - input.signed() : entryMs;
  let clocks: SavedClocks | null = null;
  if (flags & HAS_CLOCKS) {
    const count = input.unsigned();
    clocks = [newestMs, newestMs];
    for (let index = 1; index < count; index++)
      clocks[index] = flags & CLOCKS_DIFFER ? newestMs + input.signed() : newestMs;
  }
  const idleClock =
    flags & HAS_IDLE_CLOCK
      ? {
          newestEventMs: flags & IDLE_CLOCK_DIFFERS ? newestMs + input.signed() : newestMs,
          anchorMs: newestMs + input.signed(),
          lastArrivalMs: entryMs - input.signed(),
        }
      : null;
  return { clocks, idleClock };
}

/** Gives the change's edits to `receive`, and returns its patch. */
export function readEdits(
  bytes: Buffer,
  offset: number,
  { timeMs: entryMs, shapes }: ChangeContext,
  receive: EditReceiver,
): string | null {
  const input = new ByteReader(bytes, offset);
  const flags = input.unsigned();
  const newestMs = flags & HAS_CLOCKS ? entryMs - input.signed() : entryMs;
  const clockCount = flags & HAS_CLOCKS ? input.unsigned() : 0;
  if (flags & CLOCKS_DIFFER) input.skipVarints(clockCount - 1);
  if (flags & HAS_IDLE_CLOCK) input.skipVarints(flags & IDLE_CLOCK_DIFFERS ? 3 : 2);
  const names = shapes[input.unsigned()];
  if (!names) throw new RangeError('A change in the journal names no series');
  for (const name of names) {
    if (flags & HAS_SEGMENTS) {
      for (const edit = new SegmentReader(input.bytes()); edit.next(); )
        receive(name, edit.timeMs, edit.value, edit.tag, edit.isRemoval);
    } else {
      const short = input.unsigned();
      receive(name, newestMs, Math.floor(short / 4) / (SCALES[short & 3] ?? 1), 0, false);
    }
  }
  return flags & HAS_PATCH ? input.bytes().toString() : null;
}
