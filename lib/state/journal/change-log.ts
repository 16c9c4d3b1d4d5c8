import { type ByteReader, ByteWriter } from '../../primitives/bytes.ts';
import type { ChangeContext } from './change.ts';
import { isSameJson } from './json-patch.ts';

/** What the changes of each entry share, for as long as some log of the partition holds one of them. */
export class ChangeContexts {
  private readonly byNumber = new Map<number, ChangeContext>();
  private lastShapes: ChangeContext['shapes'] = [];

  add(number: number, { timeMs, baseMs, shapes }: ChangeContext): void {
    // A reader looks up a shape's series once, for as long as it meets the same list.
    if (!isSameJson(this.lastShapes, shapes)) this.lastShapes = shapes;
    this.byNumber.set(number, { timeMs, baseMs, shapes: this.lastShapes });
  }

  of(number: number): ChangeContext {
    const context = this.byNumber.get(number);
    if (!context) throw new RangeError(`Journal entry ${number} has been forgotten`);
    return context;
  }

  dropBefore(oldestNumber: number): void {
    for (const number of this.byNumber.keys()) {
      if (number >= oldestNumber) return;
      this.byNumber.delete(number);
    }
  }
}

/** Gets a change from a reader that stands at its start. */
export type ChangeVisitor = (input: ByteReader, context: ChangeContext, number: number) => void;

const FIRST_CAPACITY_BYTES = 256;

/**
 * One patient's changes that no snapshot holds yet, still encoded. They lie end to end in memory, so reading thousands
 * of them takes no more than a few fetches. Each follows its entry's distance from the one before, and its length.
 */
export class ChangeLog {
  count = 0;
  /** The numbers of the oldest and the newest entry. They mean nothing while the count is 0. */
  firstNumber = 0;
  lastNumber = 0;
  private readonly bytes = new ByteWriter(FIRST_CAPACITY_BYTES, Buffer.allocUnsafeSlow);
  /** The number that the first change counts from. */
  private baseNumber = 0;
  // Where the last reading ended, which is where the next one nearly always starts.
  private readPosition = 0;
  private readNumber = 0;

  constructor(private readonly contexts: ChangeContexts) {}

  get firstTimeMs(): number {
    return this.contexts.of(this.firstNumber).timeMs;
  }

  get lastTimeMs(): number {
    return this.contexts.of(this.lastNumber).timeMs;
  }

  add(number: number, source: Uint8Array, start: number, end: number): void {
    if (this.count++ === 0) this.firstNumber = number;
    this.bytes.unsigned(number - this.lastNumber);
    this.bytes.copyFrom(source, start, end);
    this.lastNumber = number;
  }

  /** Visits the changes of the entries after a number, in order. */
  readAfter(afterNumber: number, visit: ChangeVisitor): void {
    const { bytes, contexts } = this;
    const isResumed = this.readNumber <= afterNumber;
    const input = bytes.readerAt(isResumed ? this.readPosition : 0);
    let number = isResumed ? this.readNumber : this.baseNumber;
    while (input.position < bytes.length) {
      number += input.unsigned();
      const sizeBytes = input.unsigned();
      const end = input.position + sizeBytes;
      if (number > afterNumber) {
        visit(input, contexts.of(number), number);
        if (input.position > end) throw new RangeError(`The change in journal entry ${number} is cut short`);
      }
      input.position = end;
    }
    this.readPosition = bytes.length;
    this.readNumber = number;
  }

  /** The number of the oldest entry after that one. Infinity when there is none. */
  firstAfter(number: number): number {
    if (this.count === 0 || number >= this.lastNumber) return Infinity;
    return number < this.firstNumber ? this.firstNumber : this.seek(number).nextNumber;
  }

  dropThrough(number: number): void {
    const { position, count, lastNumber, nextNumber } = this.seek(number);
    this.bytes.dropFirst(position);
    this.count -= count;
    this.firstNumber = nextNumber;
    this.baseNumber = this.readNumber = lastNumber;
    this.readPosition = 0;
  }

  /** Passes over the changes up to a number. */
  private seek(throughNumber: number) {
    const input = this.bytes.readerAt(0);
    const passed = { position: 0, count: 0, lastNumber: this.baseNumber, nextNumber: 0 };
    for (; passed.count < this.count; passed.count++) {
      passed.nextNumber = passed.lastNumber + input.unsigned();
      if (passed.nextNumber > throughNumber) break;
      const sizeBytes = input.unsigned();
      input.position += sizeBytes;
      passed.position = input.position;
      passed.lastNumber = passed.nextNumber;
    }
    return passed;
  }
}
