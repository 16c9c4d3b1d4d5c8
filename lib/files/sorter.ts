import { Spill } from './spill.ts';

const RUN_ITEMS = 100_000;
const BLOCK_ITEMS = 256;

/** A stable sort of any number of JSON values in bounded memory. What does not fit goes to disk. */
export class Sorter<Item> {
  private items: Item[] = [];
  private readonly runs: (() => Buffer)[][] = [];
  private readonly spill = new Spill();

  constructor(
    private readonly compare: (a: Item, b: Item) => number,
    private readonly runItems = RUN_ITEMS,
  ) {}

  add(item: Item): void {
    this.items.push(item);
    if (this.items.length < this.runItems) return;
    const items = this.items.splice(0).sort(this.compare);
    const blocks: (() => Buffer)[] = [];
    for (let start = 0; start < items.length; start += BLOCK_ITEMS) {
      blocks.push(this.spill.write(Buffer.from(JSON.stringify(items.slice(start, start + BLOCK_ITEMS)))));
    }
    this.runs.push(blocks);
  }

  /** Can be read once. */
  *sorted(): Generator<Item> {
    const read = function* (blocks: (() => Buffer)[]): Generator<Item> {
      for (const block of blocks) yield* JSON.parse(block().toString());
    };
    try {
      yield* this.merged([...this.runs.map(read), this.items.splice(0).sort(this.compare).values()]);
    } finally {
      this.spill.close();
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
