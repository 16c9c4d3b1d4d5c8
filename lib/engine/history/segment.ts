import { NULL } from '../../domain/compare.ts';
import { ByteReader, ByteWriter, unzigzag, zigzag } from '../../primitives/bytes.ts';
import type { Edit, Series } from './series.ts';

/**
 * Lossless encoding of a series' edits, at a byte each for regular vitals.
 *
 *   segment  = count, decimals, edit*                      (all unsigned varints)
 *   edit     = change * 4 + IS_SPECIAL? + HAS_STEP?, step?, special?
 *   change   = zigzag of the value's difference from the one before, in units of 10^-decimals
 *   step     = zigzag of how much the time between readings changed; the first is from time 0
 *   special  = kind + HAS_TAG?, tag?, and for a FLOAT its eight bytes
 *
 * Segments say where they end, so several can be stored end to end.
 */
const HAS_STEP = 1;
const IS_SPECIAL = 2;
const [SCALED, IS_NULL, REMOVAL, FLOAT] = [0, 1, 2, 3];
const HAS_TAG = 4;
const SCALES = [1, 10, 100, 1e3, 1e4, 1e5, 1e6];

/** The least number whose varint has three bytes. */
const TOO_LONG = 128 * 128;

/** Keeps `change * 4` exact. */
const MAX_SCALED = 2 ** 46;

function fits(value: number, scale: number): boolean {
  const scaled = Math.round(value * scale);
  return Math.abs(scaled) < MAX_SCALED && scaled / scale === value;
}

/** The edits in time order, keeping only the last for each time. */
export function settle(edits: readonly Edit[]): readonly Edit[] {
  if (edits.every(({ timeMs }, index) => index === 0 || timeMs > (edits[index - 1]?.timeMs ?? timeMs)))
    return edits;
  return edits
    .toSorted((a, b) => a.timeMs - b.timeMs)
    .filter(({ timeMs }, index, sorted) => sorted[index + 1]?.timeMs !== timeMs);
}

/** The fewest decimals, from those given on, in which a value can be stored. Those given if there are none. */
function decimalsFor(value: number, decimals: number): number {
  if (fits(value, SCALES[decimals] ?? 1)) return decimals;
  return Math.max(
    decimals,
    SCALES.findIndex((scale) => fits(value, scale)),
  );
}

class SegmentWriter {
  private readonly out: ByteWriter;
  private readonly scale: number;
  private timeMs = 0;
  private gapMs = 0;
  private scaled = 0;
  private isFirst = true;

  constructor(count: number, decimals: number) {
    this.scale = SCALES[decimals] ?? 1;
    this.out = new ByteWriter(2 * count + 16);
    this.out.unsigned(count);
    this.out.unsigned(decimals);
  }

  add(timeMs: number, value: number, tag: number, isRemoval: boolean): void {
    const { out, scale } = this;
    const kind = isRemoval ? REMOVAL : kindOf(value, scale);
    const special = kind + (tag === 0 ? 0 : HAS_TAG);
    const scaled = kind === SCALED ? Math.round(value * scale) : this.scaled;
    const step = timeMs - this.timeMs - this.gapMs;
    out.unsigned(zigzag(scaled - this.scaled) * 4 + (special ? IS_SPECIAL : 0) + (step ? HAS_STEP : 0));
    if (step) out.signed(step);
    if (special) out.unsigned(special);
    if (tag !== 0) out.unsigned(tag);
    if (kind === FLOAT) out.float(value);
    this.gapMs = this.isFirst ? 0 : timeMs - this.timeMs;
    this.timeMs = timeMs;
    this.scaled = scaled;
    this.isFirst = false;
  }

  finish(): Uint8Array {
    return new Uint8Array(this.out.finish());
  }
}

function kindOf(value: number, scale: number): number {
  if (Number.isNaN(value)) return IS_NULL;
  return fits(value, scale) ? SCALED : FLOAT;
}

export function encodeSegment(edits: readonly Edit[]): Uint8Array {
  const writer = new SegmentWriter(
    edits.length,
    edits.reduce((decimals, { value }) => decimalsFor(value, decimals), 0),
  );
  for (const { timeMs, value, tag, isRemoval } of edits) writer.add(timeMs, value, tag, isRemoval);
  return writer.finish();
}

/** The same as for `series.edits(start)`, without making an object of each reading. */
export function encodeSeries(series: Series, start: number): Uint8Array {
  let decimals = 0;
  for (let index = start; index < series.length; index++)
    decimals = decimalsFor(series.valueAt(index), decimals);
  const writer = new SegmentWriter(series.length - start, decimals);
  for (let index = start; index < series.length; index++) {
    const timeMs = series.timeAt(index);
    writer.add(timeMs, series.valueAt(index), series.metadataAt(timeMs), false);
  }
  return writer.finish();
}

/** Reads the edits of segments in order. After `next` it is that edit, so millions are read without making one object. */
export class SegmentReader implements Edit {
  timeMs = 0;
  value = NULL;
  tag = 0;
  isRemoval = false;
  /** How many edits of the present segment are left. */
  left = 0;
  private readonly input: ByteReader;
  /** The time since the edit before it in its segment, or 0. */
  private gapMs = 0;
  private isFirst = true;
  private scale = 1;
  private scaled = 0;

  constructor(private readonly bytes: Uint8Array) {
    this.input = new ByteReader(Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length));
  }

  /** False at the end. */
  next(): boolean {
    if (this.left === 0 && !this.beginSegment()) return false;
    this.left--;
    const head = this.input.unsigned();
    this.scaled += unzigzag(Math.floor(head / 4));
    if (head & HAS_STEP) this.gapMs += this.input.signed();
    this.timeMs += this.gapMs;
    if (this.isFirst) this.gapMs = 0;
    this.isFirst = false;
    this.value = this.scaled / this.scale;
    this.tag = 0;
    this.isRemoval = false;
    if (head & IS_SPECIAL) this.readSpecial();
    return true;
  }

  /**
   * Reads on through plain readings that are in order, and differ little from the last in value and in gap, as nearly all
   * of a monitor's do. Puts each one's time and value in `pairs`, and returns how many there were.
   */
  readRun(pairs: Float64Array): number {
    const count = this.fillRun(pairs, Math.min(this.left, pairs.length / 2));
    if (count === 0) return 0;
    const timeMs = pairs[2 * count - 2] ?? NULL;
    this.left -= count;
    this.gapMs = timeMs - (pairs[2 * count - 4] ?? this.timeMs);
    this.timeMs = timeMs;
    this.scaled = Math.round((pairs[2 * count - 1] ?? NULL) * this.scale);
    return count;
  }

  /** Nothing follows this loop, since V8 compiles it during its first call and would give up at any code after it. */
  private fillRun(pairs: Float64Array, most: number): number {
    const { bytes, input, scale, scaled } = this;
    let { timeMs, gapMs } = this;
    let { position } = input;
    for (let count = 0, change = 0; ; count++) {
      input.position = position;
      const head = bytes[position++] ?? IS_SPECIAL;
      let step = head & HAS_STEP ? (bytes[position++] ?? TOO_LONG) : 0;
      if (step >= 128) step += 128 * (bytes[position++] ?? TOO_LONG) - 128;
      gapMs += (step >> 1) ^ -(step & 1);
      if (count === most || head >= 128 || head & IS_SPECIAL || step >= TOO_LONG || gapMs <= 0) return count;
      change += (head >> 3) ^ -((head >> 2) & 1);
      timeMs += gapMs;
      pairs[2 * count] = timeMs;
      pairs[2 * count + 1] = (scaled + change) / scale;
    }
  }

  private beginSegment(): boolean {
    while (this.left === 0 && !this.input.isAtEnd) {
      this.left = this.input.unsigned();
      const scale = SCALES[this.input.unsigned()];
      if (scale === undefined) throw new RangeError('A stored segment of history has no valid scale');
      this.scale = scale;
    }
    this.timeMs = this.gapMs = this.scaled = 0;
    this.isFirst = true;
    return this.left > 0;
  }

  private readSpecial(): void {
    const special = this.input.unsigned();
    const kind = special & ~HAS_TAG;
    if (special & HAS_TAG) this.tag = this.input.unsigned();
    this.isRemoval = kind === REMOVAL;
    if (kind !== SCALED) this.value = kind === FLOAT ? this.input.float() : NULL;
  }
}
