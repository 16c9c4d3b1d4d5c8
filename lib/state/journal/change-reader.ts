import { SegmentReader } from '../../engine/history/segment.ts';
import type { IdleClock } from '../../engine/idle-clock.ts';
import type { SavedClocks } from '../../engine/saved.ts';
import type { ByteReader } from '../../primitives/bytes.ts';
import {
  type ChangeContext,
  CLOCKS_DIFFER,
  delayOf,
  HAS_CLOCKS,
  HAS_IDLE_CLOCK,
  HAS_PATCH,
  HAS_SEGMENTS,
  IDLE_CLOCK_DIFFERS,
  KEEPS_LAG,
  lagOf,
  SCALES,
} from './change.ts';

export type EditReceiver<Target> = (
  target: Target,
  timeMs: number,
  value: number,
  metadata: number,
  isRemoval: boolean,
) => void;

const NO_TARGETS: never[] = [];

/** Reads one patient's changes in order. Only the clocks of the last matter, so no object is made for the others. */
export class ChangeReader<Target> {
  private flags = 0;
  private newestMs = 0;
  private clockCount = 0;
  private differingClocks: number[] | null = null;
  private idleEventMs = 0;
  private lagMs: number;
  private delayMs: number;
  private shape: readonly string[] | undefined = undefined;
  private targets: Target[] = NO_TARGETS;

  /** `targetOf` says where a series' edits go. The idle clock is that of the state that the first change starts from. */
  constructor(
    private readonly targetOf: (series: string) => Target,
    private readonly receive: EditReceiver<Target>,
    idleClock: IdleClock | null = null,
  ) {
    this.lagMs = lagOf(idleClock);
    this.delayMs = delayOf(idleClock);
  }

  /** Gives the change's edits to the receiver, and returns its patch. */
  read(input: ByteReader, context: ChangeContext): string | null {
    this.readTimes(input, context.baseMs ?? context.timeMs);
    const { flags, newestMs, receive } = this;
    const shape = context.shapes[input.unsigned()];
    if (!shape) throw new RangeError('A change in the journal names no series');
    if (shape !== this.shape) this.targets = shape.map(this.targetOf);
    this.shape = shape;
    for (const target of this.targets) {
      if (flags & HAS_SEGMENTS) {
        for (const edit = new SegmentReader(input.bytes()); edit.next(); )
          receive(target, edit.timeMs, edit.value, edit.tag, edit.isRemoval);
      } else {
        const short = input.unsigned();
        receive(target, newestMs, Math.floor(short / 4) / (SCALES[short & 3] ?? 1), 0, false);
      }
    }
    return flags & HAS_PATCH ? input.bytes().toString() : null;
  }

  /** As the last change that was read left them. */
  clocks(): SavedClocks | null {
    const { newestMs, differingClocks } = this;
    if (!(this.flags & HAS_CLOCKS)) return null;
    const clocks: SavedClocks = [newestMs, newestMs];
    for (let index = 1; index < this.clockCount; index++)
      clocks[index] = newestMs + (differingClocks?.[index - 1] ?? 0);
    return clocks;
  }

  idleClock(): IdleClock | null {
    const { idleEventMs, lagMs, delayMs } = this;
    if (!(this.flags & HAS_IDLE_CLOCK)) return null;
    if (Number.isNaN(lagMs))
      throw new RangeError('A change in the journal builds on an idle clock that is missing');
    return {
      newestEventMs: idleEventMs,
      anchorMs: idleEventMs + lagMs,
      lastArrivalMs: idleEventMs + delayMs,
    };
  }

  private readTimes(input: ByteReader, baseMs: number): void {
    const flags = input.unsigned();
    const newestMs = flags & HAS_CLOCKS ? baseMs - input.signed() : baseMs;
    this.flags = flags;
    this.newestMs = newestMs;
    this.clockCount = flags & HAS_CLOCKS ? input.unsigned() : 0;
    this.differingClocks = flags & CLOCKS_DIFFER ? signedList(input, this.clockCount - 1) : null;
    this.idleEventMs = flags & IDLE_CLOCK_DIFFERS ? newestMs + input.signed() : newestMs;
    if (flags & KEEPS_LAG) this.delayMs += input.signed();
    else if (flags & HAS_IDLE_CLOCK) {
      this.lagMs = newestMs + input.signed() - this.idleEventMs;
      this.delayMs = baseMs - input.signed() - this.idleEventMs;
    } else this.lagMs = Number.NaN;
  }
}

function signedList(input: ByteReader, count: number): number[] {
  const list: number[] = [];
  while (list.length < count) list.push(input.signed());
  return list;
}
