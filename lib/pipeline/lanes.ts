import type { Head, Lane } from './item.ts';
import type { Input } from './records.ts';

export function isApplied(head: Head, { record }: Input): boolean {
  return head.lanes.some(({ shard, sequence }) => shard === record.lane && sequence >= record.sequence);
}

/** A patient's position on each shard that their records come by. */
export class Lanes {
  readonly all: Lane[];

  constructor(
    private readonly patientId: string,
    { lanes }: Head,
  ) {
    this.all = lanes.map((lane) => ({ ...lane }));
  }

  /**
   * A tick queues behind the records before it, so its arrival is a time up to which its shard has
   * been read. Silence is only believed up to the earliest such time among the patient's shards.
   */
  get readToMs(): number {
    return Math.min(...this.all.map(({ tickedMs }) => tickedMs));
  }

  pass({ record, type }: Input): void {
    const key = record.partitionKey === this.patientId ? null : record.partitionKey;
    const own = this.all.find(({ shard }) => shard === record.lane) ?? {
      shard: record.lane,
      sequence: 0n,
      key,
      tickedMs: 0,
    };
    if (!this.all.includes(own)) this.all.push(own);
    own.sequence = record.sequence;
    if (type === 'events') own.key = key;
    if (type !== 'tick') return;
    for (const lane of this.all)
      if (lane === own || lane.key === key) lane.tickedMs = Math.max(lane.tickedMs, record.arrivalMs);
  }
}
