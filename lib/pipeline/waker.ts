import { SendMessageBatchCommand } from '@aws-sdk/client-sqs';
import pMap from 'p-map';
import { MINUTE_MS, SECOND_MS } from '../psdl/duration.ts';
import { encodeControl } from './control.ts';
import { hasUnsent } from './outbox.ts';
import { type OutboundRecord, putRecords } from './producer.ts';
import { SWEEP_QUEUE } from './resources.ts';
import type { Services } from './services.ts';
import { PipelineError } from './telemetry.ts';

export const SWEEP_INTERVAL_MS = 2 * SECOND_MS;

/**
 * Most sweeps take only what has just come due. What is still due after that has had its tick, and
 * waits for a full sweep, so that a consumer that is behind is not buried in ticks.
 */
const RECENT_MS = 3 * SWEEP_INTERVAL_MS;
const FULL_SWEEP_INTERVAL_MS = 10 * SECOND_MS;

const CONCURRENT_ITEMS = 32;
const ITEMS_PER_ROUND = 250;
const SQS_BATCH = 10;

/** The work of the `wake` Lambda. */
export class Waker {
  constructor(private readonly services: Services) {}

  /**
   * A schedule is only good to the minute, so each run queues the sweeps of the minute after its
   * own, each delayed to its exact time. No message begets another, so no loop is ever detected.
   */
  async planMinuteAfter(scheduledMs: number): Promise<void> {
    const { clients, resources, runtime } = this.services;
    const startMs = (Math.floor(scheduledMs / MINUTE_MS) + 1) * MINUTE_MS;
    const nowMs = runtime.now();
    const entries = Array.from(
      { length: MINUTE_MS / SWEEP_INTERVAL_MS },
      (_, index) => startMs + index * SWEEP_INTERVAL_MS,
    )
      .filter((slotMs) => slotMs > nowMs)
      .map((slotMs) => ({
        Id: String(slotMs),
        MessageBody: String(slotMs),
        DelaySeconds: Math.round((slotMs - nowMs) / SECOND_MS),
      }));
    for (let start = 0; start < entries.length; start += SQS_BATCH) {
      const input = {
        QueueUrl: resources.queueUrl(SWEEP_QUEUE),
        Entries: entries.slice(start, start + SQS_BATCH),
      };
      const { Failed = [] } = await clients.sqs.send(new SendMessageBatchCommand(input));
      if (Failed.length > 0)
        throw new PipelineError(`SQS refused ${Failed.length} sweeps: ${Failed[0]?.Code}`);
    }
  }

  async sweep(slotMs: number): Promise<void> {
    const { store, committer, clients, resources, runtime, telemetry } = this.services;
    const nowMs = runtime.now();
    const keys = await store.dueKeys(slotMs % FULL_SWEEP_INTERVAL_MS === 0 ? 0 : nowMs - RECENT_MS, nowMs);
    for (let start = 0; start < keys.length; start += ITEMS_PER_ROUND) {
      const visits = await pMap(keys.slice(start, start + ITEMS_PER_ROUND), (key) => this.visit(key, nowMs), {
        concurrency: CONCURRENT_ITEMS,
      });
      const chores = visits.flatMap(({ chore }) => chore ?? []);
      // Side by side, so that a stuck outbox delays no tick, and a stream that is out no outbox.
      await Promise.all([
        putRecords(
          clients.kinesis,
          resources.stream,
          visits.flatMap(({ ticks }) => ticks),
          3,
        ).catch((error) => telemetry.failure('sending ticks', error)),
        pMap(chores, (chore) => chore().catch((error) => telemetry.failure('sending an outbox', error)), {
          concurrency: CONCURRENT_ITEMS,
        }),
      ]);
    }
    await committer.drain();
  }

  private async visit(
    key: string,
    nowMs: number,
  ): Promise<{ ticks: OutboundRecord[]; chore?: () => Promise<void> }> {
    const { store, telemetry } = this.services;
    try {
      const { item, logNames } = await store.peek(key);
      const { dueMs, head } = item;
      if (dueMs === null || dueMs > nowMs) return { ticks: [] };
      const isUnsent = hasUnsent(logNames);
      if (isUnsent) telemetry.time('psdl.outbox.age', nowMs - dueMs);
      const { patientId, wakeMs, lanes } = head;
      const chore = isUnsent || wakeMs === null ? () => this.settle(key) : undefined;
      // A due time that was merely early needs a tick too: the commit that follows moves it on.
      if (patientId === null || wakeMs === null || (isUnsent && wakeMs > nowMs)) return { ticks: [], chore };
      const data = Buffer.from(encodeControl({ type: 'tick', patientId }));
      const keys = new Set(lanes.map((lane) => lane.key ?? patientId));
      return { ticks: [...keys].map((partitionKey) => ({ partitionKey, data })), chore };
    } catch (error) {
      telemetry.failure('reading a due item', error);
      return { ticks: [] };
    }
  }

  private async settle(key: string): Promise<void> {
    const { committer } = this.services;
    const { head, logs } = await committer.flush(await committer.load(key));
    if (head.wakeMs === null && logs.size === 0) await committer.retire(key);
  }
}
