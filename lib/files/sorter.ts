import { closeSync, mkdtempSync, openSync, readSync, rmSync, writeSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

const RUN_ITEMS = 100_000;
const BLOCK_ITEMS = 256;

/** Where a block of a sorted run lies in the spill file. */
interface Block {
  position: number;
  length: number;
}

/** A stable sort of any number of JSON values in bounded memory. What does not fit goes to disk. */
export class Sorter<Item> {
  private items: Item[] = [];
  private readonly runs: Block[][] = [];
  private spill: { descriptor: number; sizeBytes: number } | undefined;

  constructor(
    private readonly compare: (a: Item, b: Item) => number,
    private readonly runItems = RUN_ITEMS,
  ) {}

  add(item: Item): void {
    this.items.push(item);
    if (this.items.length === this.runItems) this.spillRun();
  }

  /** Can be read once. */
  *sorted(): Generator<Item> {
    const last = this.items.sort(this.compare);
    this.items = [];
    if (!this.spill) {
      yield* last;
      return;
    }
    const { descriptor } = this.spill;
    try {
      yield* this.merged([...this.runs.map((blocks) => this.readRun(descriptor, blocks)), last.values()]);
    } finally {
      closeSync(descriptor);
    }
  }

  private spillRun(): void {
    this.spill ??= { descriptor: namelessFile(), sizeBytes: 0 };
    const blocks: Block[] = [];
    this.items.sort(this.compare);
    for (let start = 0; start < this.items.length; start += BLOCK_ITEMS) {
      const bytes = Buffer.from(JSON.stringify(this.items.slice(start, start + BLOCK_ITEMS)));
      for (let written = 0; written < bytes.length; )
        written += writeSync(this.spill.descriptor, bytes, written);
      blocks.push({ position: this.spill.sizeBytes, length: bytes.length });
      this.spill.sizeBytes += bytes.length;
    }
    this.runs.push(blocks);
    this.items = [];
  }

  private *readRun(descriptor: number, blocks: readonly Block[]): Generator<Item> {
    for (const { position, length } of blocks) {
      const bytes = Buffer.allocUnsafe(length);
      readSync(descriptor, bytes, 0, length, position);
      yield* JSON.parse(bytes.toString());
    }
  }

  /** Keeps the runs in order of their next item, the greatest first. Ties go to the earlier run. */
  private *merged(runs: Iterator<Item>[]): Generator<Item> {
    const heads: { item: Item; run: number }[] = [];
    const advance = (run: number) => {
      const next = runs[run]?.next();
      if (!next || next.done) return;
      const goesAfter = (head: { item: Item; run: number }) =>
        (this.compare(head.item, next.value) || head.run - run) > 0;
      heads.splice(heads.findLastIndex(goesAfter) + 1, 0, { item: next.value, run });
    };
    for (const run of runs.keys()) advance(run);
    for (let head = heads.pop(); head; head = heads.pop()) {
      yield head.item;
      advance(head.run);
    }
  }
}

/** Deleted as soon as it is open, so that no patient data stays behind however the process ends. */
function namelessFile(): number {
  const folder = mkdtempSync(join(tmpdir(), 'psdl-alerts-'));
  const descriptor = openSync(join(folder, 'runs'), 'w+', 0o600);
  rmSync(folder, { recursive: true });
  return descriptor;
}
