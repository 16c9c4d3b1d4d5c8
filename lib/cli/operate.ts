import { setTimeout as sleep } from 'node:timers/promises';
import pMap from 'p-map';
import type { Command } from '../paging/commands.ts';
import { signCommand, WARD_ID } from '../pipeline/control.ts';
import { type Item, patientKey } from '../pipeline/item.ts';
import { MEMORY } from '../pipeline/logs.ts';
import { type Memory, memoryIn } from '../pipeline/patient-state.ts';
import { putRecords } from '../pipeline/producer.ts';
import { Secrets } from '../pipeline/secrets.ts';
import { type Clients, connect } from '../pipeline/services.ts';
import { Store } from '../pipeline/store.ts';
import { UsageError } from './output.ts';
import type { Target } from './target.ts';

const CONFIRM_MS = 15_000;
const CONFIRM_POLL_MS = 200;
const MAX_TEXT = 500;
const MAX_MERGES = 16;

export function requiredText(flag: string, text: string): string {
  if (text.trim() === '' || text.length > MAX_TEXT)
    throw new UsageError(`${flag} takes 1 to ${MAX_TEXT} characters`);
  return text.trim();
}

/** What `ack` and `silence` do to a running pipeline. */
export class Operator {
  private readonly clients: Clients;
  private readonly store: Store;

  constructor(private readonly target: Target) {
    this.clients = connect(target.connection);
    this.store = new Store(this.clients.dynamodb, target.table);
  }

  /** What is stored of a patient, or of the one that they were merged into. */
  async memoryOf(patientId: string): Promise<{ patientId: string; memory: Memory }> {
    let item = await this.peek(patientKey(patientId));
    for (let hops = 0; item.head.mergedInto && hops < MAX_MERGES; hops++)
      item = await this.peek(patientKey(item.head.mergedInto.patientId));
    return { patientId: item.head.patientId ?? patientId, memory: memoryIn(item.logs) };
  }

  /** Reads every patient: each that has state is in the index of due times. */
  async patientWithAlert(alertId: string): Promise<string | undefined> {
    const keys = await this.store.dueKeys(0, Number.MAX_SAFE_INTEGER);
    const items = await pMap(keys, (key) => this.peek(key), { concurrency: 32 });
    const holdsAlert = ({ head, logs }: Item) =>
      !head.mergedInto && memoryIn(logs).pager.cases.some(({ id }) => id === alertId);
    return items.find(holdsAlert)?.head.patientId ?? undefined;
  }

  /** Puts the command on the stream, and waits to see `isDone`. False when it has not shown yet. */
  async give(command: Command, isDone: (memory: Memory) => boolean): Promise<boolean> {
    const secret = await new Secrets(this.clients.secrets, Date.now).get(this.target.controlSecret);
    const partitionKey = command.patientId ?? WARD_ID;
    const data = Buffer.from(signCommand(command, Date.now(), secret));
    await putRecords(this.clients.kinesis, this.target.stream, [{ partitionKey, data }]);
    for (const untilMs = Date.now() + CONFIRM_MS; Date.now() < untilMs; await sleep(CONFIRM_POLL_MS)) {
      if (isDone((await this.memoryOf(partitionKey)).memory)) return true;
    }
    return false;
  }

  private async peek(key: string): Promise<Item> {
    return (await this.store.peek(key, MEMORY)).item;
  }
}

export const UNCONFIRMED = 'It is on the stream, but has not taken effect yet: the pipeline may be behind.';
