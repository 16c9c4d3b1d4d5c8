import type { Telemetry } from '../aws/telemetry.ts';
import { SECOND_MS } from '../primitives/duration.ts';
import { groupBy } from '../primitives/group-by.ts';
import type { Progress } from '../state/journal/entry.ts';
import { NO_SHARD, type Unsent } from '../state/journal/partition-state.ts';
import type { HeldMessages } from './held-messages.ts';
import type { Parcel } from './outbox.ts';
import { isOrdered } from './outbox.ts';
import { packedForItem, unpackParcels } from './parcels.ts';
import type { Sender } from './sender.ts';

/** Longer than sending takes, so that one shard does not send what another's invocation is sending. */
export const GRACE_MS = 10 * SECOND_MS;

/** Messages that have been in the outbox for this long were probably not sent. */
export const STUCK_MS = SECOND_MS;

/** Which of a partition's unsent messages an invocation sends. */
export interface Selection {
  shard: string;
  /** The commit that it has just made, and that commit's parcels. */
  own?: { token: string; parcels: readonly Parcel[] } | undefined;
  /** Whether to try older messages again, or only those that must go before its own. */
  retries: boolean;
  /** Whether a shard has been closed, and so will have no tick with which to try its messages again. */
  isClosed?: ((shard: string) => boolean) | undefined;
}

const orderOf = ({ channel, key }: Parcel) => `${channel} ${key}`;

/** Sends what a partition's outbox holds. It changes no state: the caller commits what has been sent. */
export class Publisher {
  constructor(
    private readonly sender: Sender,
    private readonly held: HeldMessages,
    private readonly telemetry: Telemetry,
    private readonly now: () => number,
  ) {}

  /** It never throws for a failed send. */
  async publish(
    outbox: ReadonlyMap<string, Unsent>,
    selection: Selection,
  ): Promise<NonNullable<Progress['sent']>> {
    const commits = this.choose(outbox, selection);
    const chosen = commits.flatMap(({ chosen }) => chosen.map(({ parcel }) => parcel));
    const sent = await this.sender.sendParcels(chosen);
    await this.holdUnordered(
      chosen.filter((parcel) => !sent.has(parcel)),
      sent,
    );
    return commits.flatMap(({ token, chosen, unsentCount }): NonNullable<Progress['sent']> => {
      const indexes = chosen.filter(({ parcel }) => sent.has(parcel)).map(({ index }) => index);
      if (indexes.length === unsentCount) return [[token]];
      return indexes.length > 0 ? [[token, indexes]] : [];
    });
  }

  private choose(outbox: ReadonlyMap<string, Unsent>, { shard, own, retries, isClosed }: Selection) {
    const nowMs = this.now();
    const commits = [...outbox].map(([token, unsent]) => {
      const parcels = token === own?.token ? own.parcels : unpackParcels(unsent.packed);
      const waiting = parcels.flatMap((parcel, index) => (unsent.sent.has(index) ? [] : { parcel, index }));
      // A shard has one invocation at a time, so the one that made an earlier commit for it has ended.
      const isLeftOver =
        [shard, NO_SHARD].includes(unsent.shard) ||
        nowMs - unsent.timeMs > (isClosed?.(unsent.shard) ? STUCK_MS : GRACE_MS);
      if (retries && token !== own?.token) this.telemetry.time('psdl.outbox.age', nowMs - unsent.timeMs);
      return { token, waiting, isWanted: token === own?.token || (retries && isLeftOver) };
    });
    // From the newest back, so that each message takes along the older ones that must go before it.
    const orders = new Set<string>();
    const selected = commits.reverse().map(({ token, waiting, isWanted }) => {
      const chosen = waiting.filter(({ parcel }) => isWanted || orders.has(orderOf(parcel)));
      for (const { parcel } of chosen) if (isOrdered(parcel.channel)) orders.add(orderOf(parcel));
      return { token, chosen, unsentCount: waiting.length };
    });
    return selected.reverse();
  }

  /** Audit and outputs come in bulk, so in an outage they wait in items of their own, and the outbox stays small. */
  private async holdUnordered(unsent: readonly Parcel[], sent: Set<Parcel>): Promise<void> {
    const unordered = unsent.filter(({ channel }) => !isOrdered(channel));
    const hold = async ([channel, parcels]: [Parcel['channel'], Parcel[]]) => {
      try {
        await this.held.hold(channel, packedForItem(parcels));
        for (const parcel of parcels) sent.add(parcel);
      } catch (error) {
        this.telemetry.failure(`holding messages for ${channel}`, error);
      }
    };
    await Promise.all([...groupBy(unordered, ({ channel }) => channel)].map(hold));
  }
}
