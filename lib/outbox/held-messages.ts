import type { Archive } from '../audit/archive.ts';
import { packPieces } from '../audit/packing.ts';
import { PipelineError } from '../aws/telemetry.ts';
import { DAY_MS, SECOND_MS } from '../primitives/duration.ts';
import type { Runtime } from '../primitives/runtime.ts';
import { heldKey } from '../state/keys.ts';
import { emptyItem, type Item, type Logs } from '../state/snapshots/item.ts';
import { hasUnsent } from '../state/snapshots/logs.ts';
import type { Store } from '../state/snapshots/store.ts';
import { type Channel, withoutSent, withUnsent } from './outbox.ts';
import type { Caller, Sender } from './sender.ts';

/** How long after holding a message `wake` first tries it. Longer than the holder's own attempt takes. */
const GRACE_MS = 10 * SECOND_MS;

/** An emptied item stays this long, so that no slow writer can take its key for a free one. */
const EMPTY_FOR_MS = DAY_MS;

/** Messages that belong to no commit, or must not burden a partition's outbox, wait for `wake` in items of their own. */
export class HeldMessages {
  constructor(
    private readonly parts: { store: Store; sender: Sender; archive: Archive },
    private readonly runtime: Runtime,
  ) {}

  /** Puts lines in the bucket, or holds them while it is out. */
  archive(prefix: string, lines: readonly string[]): Promise<void> {
    return this.archivePacked(prefix, packPieces(lines));
  }

  /** The same for gzip members of whole lines. */
  async archivePacked(prefix: string, pieces: readonly Buffer[]): Promise<void> {
    if (!(await this.parts.archive.putEach(prefix, pieces)))
      await this.hold(`bucket/${prefix}`, Buffer.concat(pieces));
  }

  async hold(channel: Channel, packed: Buffer): Promise<Item> {
    const { runtime } = this;
    const item = emptyItem(heldKey(runtime.newToken() + runtime.newToken()));
    const held = await this.write(item, withUnsent(item.logs, channel, packed), runtime.now() + GRACE_MS);
    if (!held) throw new PipelineError(`Item ${item.key} is taken`);
    return held;
  }

  /** Sends what an item holds, and records that. If another sender records first, the next sweep sees to the rest. */
  async send(item: Item, caller: Caller): Promise<void> {
    const progress = await this.parts.sender.send(item.logs, caller);
    const logs = withoutSent(item.logs, progress);
    if (!hasUnsent(logs.keys())) await this.finish({ ...item }, logs);
    else if (progress.length > 0) await this.write(item, logs, item.dueMs);
  }

  /** An item of format 1 may have state of its own, such as the ward's silences. It stays until that ends. */
  private async finish(item: Item, logs: Logs): Promise<void> {
    const { wakeMs } = item.head;
    if (wakeMs !== null && wakeMs > this.runtime.now()) await this.write(item, logs, wakeMs);
    else await this.write({ ...item, head: emptyItem(item.key).head }, new Map(), null);
  }

  private async write(base: Item, logs: Logs, dueMs: number | null): Promise<Item | undefined> {
    const { runtime } = this;
    const { store } = this.parts;
    const contents = { head: base.head, logs, dueMs, journalNumber: null };
    const stored = await store.commit(
      base,
      contents,
      runtime.newToken(),
      dueMs === null ? runtime.now() + EMPTY_FOR_MS : null,
    );
    await store.deleteChunks(base.key, stored?.garbage ?? []);
    return stored?.item;
  }
}
